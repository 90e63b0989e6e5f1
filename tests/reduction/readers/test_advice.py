"""Each refusal's advice is followed to the letter, and must then give the k that the readings were made with."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest

SIGMA, K_PER_M, GAS_K, BODY_K, VOLTS_PER_W_M2, PORT_MM = 5.670374419e-8, 0.45, 1420.0, 295.0, 40e-9, 750
_FLAG = r'--[a-z-]+ (?:"[^"]+"|[^\s;]+?(?=[.,]?(?:[\s;]|$)))'


def readings():
    """A uniform grey gas in front of a 300 K target, in closed form."""
    for mm in range(120, 600, 50):
        through = np.exp(-K_PER_M * mm / 1e3)
        q = SIGMA * (GAS_K**4 * (1 - through) + 300**4 * through)
        net = q - SIGMA * BODY_K**4
        mV = net * VOLTS_PER_W_M2 * 1e3
        yield {"mm": mm, "m": mm / 1e3, "port": PORT_MM - mm, "pot": mm / 100, "C": GAS_K - 273.15} | {
            **{"W": q, "kW": q / 1e3, "MW": q / 1e6, "sr": q / np.pi, "net": net / 1e3, "mV": mV, "V": mV / 1e3},
            **{"more": q / 800, "high": q / 995, "low": q / 1005},
        }


def table(head, row):
    return "\n".join([head, *(row.format(**reading) for reading in readings()), ""])


def log(head, row):
    scans = [reading for reading in readings() for _ in range(4)]
    return "\n".join([head, *(row.format(**scan, s=2 * i, ms=2000 * i) for i, scan in enumerate(scans)), ""])


def advised(message, blanks):
    """The first of the message's alternatives. What it leaves to the user, like NUMBER, comes from `blanks`."""
    flags = re.search(rf"(?:add|like|with) ((?:{_FLAG} ?)+)", message)[1]
    return shlex.split(re.sub("NUMBER|UNIT", lambda _: blanks.pop(0), flags))


def follow(cli, command, blanks=()):
    blanks, outcome = list(blanks), cli(*command)
    assert outcome.code == 2, "it was not refused"
    for _ in range(4):
        command = [*command, *advised(outcome.json["error"], blanks)]
        if (outcome := cli(*command)).code == 0:
            return outcome.json
    raise AssertionError(outcome.err)


TABLES = {
    "millivolts headed q": table("S (mm),q (mV),T (C)", "{mm},{mV},{C}"),
    "a signal": table("Weg [mm],Spannung [V],Gas [°C]", "{mm},{V},{C}"),
    "a signal with no unit": table("S (mm),Signal,T (C)", "{mm},{V},{C}"),
    "a net flux": table("S (mm),Net flux (kW/m2),T (C)", "{mm},{net},{C}"),
    "a potentiometer": table("S (V),q (kW/m2),T (C)", "{pot},{kW},{C}"),
    "no units, small": table("S,q,T", "{mm},{kW},{C}"),
    "no units, SI": table("S,q,T (C)", "{m},{W},{C}"),
    "capitals": table("S (MM),Q (MW/M2),T (C)", "{mm},{MW},{C}"),
    "radiance without its steradian": table("S (mm),radiance (W/m2),T (C)", "{mm},{sr},{C}"),
    "a power of ten in the name": table("S (mm),q x 10^-3 (W/m2),T (C)", "{mm},{kW},{C}"),
    "two temperatures": table("S (mm),q (kW/m2),T (C),Temperature (C)", "{mm},{kW},{C},25"),
    "two ports": table("S (mm),q1 (kW/m2),q2 (kW/m2),T (C)", "{mm},{kW},{more},{C}"),
    "two tables": table("S (mm),q (kW/m2),T (C)", "{mm},{kW},{C}") + table("S (m),q (W/m2),T (C)", "{m},{more},{C}"),
    "thousands or decimals": table("S (mm);q (kW/m2);T (K)", "{mm};{kW:.3f};1420"),
}


@pytest.mark.parametrize("text", TABLES.values(), ids=TABLES)
def test_advice_on_a_table(cli, text):
    Path("t.csv").write_text(text, encoding="utf-8")
    result = follow(cli, ["reduce", "t.csv", "--method", "layer", "--json"])
    assert result["layer_method"]["k_per_m"]["value"] == pytest.approx(K_PER_M, rel=2e-3)


@pytest.mark.parametrize(
    ("text", "blanks"),
    [
        (table("", "{mm} {kW} {C}"), ["1", "mm", "2", "kW/m2"]),
        (table("Ebene,Wert", "{mm},{kW}"), ["1", "mm", "2", "kW/m2"]),
        (table("S (mm),Total (kW/m2)", "{mm},{kW}"), ["2"]),
        (table("S (mm)\tq (kW/m2)", "7\t{mm}\t{kW}"), ["2", "mm", "3", "kW/m2"]),
    ],
    ids=["no headings", "unknown headings", "a doubtful name", "a heading too few"],
)
def test_advice_that_leaves_the_choice_of_columns_to_the_user(cli, text, blanks):
    Path("t.csv").write_text(text, encoding="utf-8")
    result = follow(cli, ["reduce", "t.csv", "--method", "layer", "--temperature", "1420K", "--json"], blanks)
    assert result["layer_method"]["k_per_m"]["value"] == pytest.approx(K_PER_M, rel=2e-3)


def test_volts_cannot_be_renamed_into_a_flux_or_a_temperature(cli):
    Path("q.csv").write_text(TABLES["millivolts headed q"], encoding="utf-8")
    assert "--sensitivity" in cli("reduce", "q.csv", "--unit", "q=kW/m2", "--json").json["error"]
    Path("t.csv").write_text(table("S (mm),q (kW/m2),T (mV)", "{mm},{kW},11.3"), encoding="utf-8")
    command = ["reduce", "t.csv", "--unit", "T=degC", "--method", "layer", "--temperature", "1420K", "--json"]
    assert follow(cli, command)["layer_method"]["k_per_m"]["value"] == pytest.approx(K_PER_M, rel=2e-3)


def test_a_q_that_falls_suggests_the_flags_of_the_port(cli):
    Path("t.csv").write_text(table("Insertion (mm),q (kW/m2),T (C)", "{port},{kW},{C}"), encoding="utf-8")
    command = ["reduce", "t.csv", "--method", "layer", "--json"]
    said = cli(*command).out
    assert "--position-scale -1" in said
    assert "--position-offset" in cli(*command, "--position-scale", "-1").json["error"]
    result = cli(*command, "--position-scale", "-1", "--position-offset", f"{PORT_MM}mm").json
    assert result["layer_method"]["k_per_m"]["value"] == pytest.approx(K_PER_M, rel=2e-3)
    assert not any("falls" in warning for warning in result["warnings"])


LOGS = {
    "no units": log("millis,rad,gas,pos", "{ms},{mV},{C},{mm}"),
    "no units, SI": log("time,rad,gas,pos", "{s},{V},{C},{m}"),
    "milliseconds, unsaid": log("time,rad (mV),gas (C),pos (mm)", "{ms},{mV},{C},{mm}"),
    "scaled by the logger": log("t (s),rad (kW/m2),gas (C),pos (mm)", "{s},{net},{C},{mm}"),
    "scaled, but still labelled": log("t (s),rad (mV),gas (VDC),pos (mm)", "{s},{mV},{C},{mm}"),
    "a potentiometer": log("t (s),rad (mV),gas (C),pos (V)", "{s},{mV},{C},{pot}"),
    "no times": log("rad (mV),gas (C),pos (mm)", "{mV},{C},{mm}"),
    "a code for a fault": log("t (s),rad (mV),gas (C),pos (mm)", "{s},{mV},{C},{mm}").replace("1146.85", "E-07", 1),
}


@pytest.mark.parametrize("text", LOGS.values(), ids=LOGS)
def test_advice_on_a_log(cli, text):
    Path("log.csv").write_text(text, encoding="utf-8")
    channels = ["--signal", "rad", "--temperature", "gas", "--position", "pos", "--sensor-temperature", "295K"]
    follow(cli, ["import", "log.csv", *channels, "--sensitivity", "40 uV/(kW/m2)", "--out", "run.h5", "--json"])
    result = cli("reduce", "run.h5", "--method", "layer", "--json").json
    assert result["layer_method"]["k_per_m"]["value"] == pytest.approx(K_PER_M, rel=2e-3)


@pytest.mark.parametrize("head", ["", "Anfang,Ende,Tiefe"])
def test_advice_on_a_schedule_counted_from_the_port(cli, head):
    Path("log.csv").write_text(log("t (s),rad (mV),gas (C)", "{s},{mV},{C}"), encoding="utf-8")
    stays = [f"{8 * index},{8 * index + 7},{reading['port']}" for index, reading in enumerate(readings())]
    Path("schedule.csv").write_text("\n".join([head, *stays]), encoding="utf-8")
    command = ["import", "log.csv", "--signal", "rad", "--temperature", "gas", "--schedule", "schedule.csv", "--json"]
    command += ["--sensitivity", "40 uV/(kW/m2)", "--sensor-temperature", "295K"]
    command += ["--position-offset", f"{PORT_MM}mm", "--position-scale", "-1"]
    assert follow(cli, command, ["3", "1", "2"])["s_m"] == pytest.approx([reading["m"] for reading in readings()])


@pytest.mark.parametrize("row", ["{ms},{mV}", "{s},{mV}"])
def test_advice_on_the_unit_of_time(cli, row):
    Path("log.csv").write_text(log("time,rad (mV)", row), encoding="utf-8")
    assert follow(cli, ["import", "log.csv", "--json"])["duration_s"] == 78


def test_a_thermocouples_voltage_is_not_advised_to_be_renamed(cli):
    Path("log.csv").write_text(log("t (s),rad (mV),gas (mV),pos (mm)", "{s},{mV},11.3,{mm}"), encoding="utf-8")
    channels = ["--signal", "rad", "--temperature", "gas", "--position", "pos", "--sensor-temperature", "295K"]
    error = cli("import", "log.csv", *channels, "--sensitivity", "40 uV/(kW/m2)", "--json").json["error"]
    assert ("thermocouple" in error, "--unit" in error) == (True, False)
