import hashlib
import json
import shutil
from pathlib import Path

import pytest

from flameprobe.runfile import read_frames

DATA = Path(__file__).parent.parent / "reduction" / "readers" / "data"
PROBE = ["--sensitivity", "40 uV/(kW/m2)", "--sensor-temperature", "295K"]
CHANNELS = {
    "benchlink.csv": ["--signal", "101", "--temperature", "102", "--position", "103"],
    "daq970a.csv": ["--signal", "101", "--temperature", "102", "--schedule", DATA / "schedule.csv"],
    "labview.lvm": ["--signal", "Radiometer", "--temperature", "Gas", "--position", "Probe"],
}
BENCHLINK = ["import", DATA / "benchlink.csv", *CHANNELS["benchlink.csv"]]


@pytest.mark.parametrize("name", CHANNELS)
def test_an_export_reduces_to_its_known_k(cli, name):
    shutil.copy(DATA / name, "misnamed.txt")
    imported = cli("import", "misnamed.txt", *CHANNELS[name], *PROBE, "--out", "run.h5", "--json").json
    assert (imported["points"], imported["readings"]) == (10, 138)
    assert 18 <= imported["set_aside"] <= 20
    assert cli("reduce", "run.h5", "--json").json["layer_method"]["k_per_m"]["value"] == pytest.approx(0.31, rel=0.02)


def test_the_run_records_its_source(cli):
    outcome = cli(*BENCHLINK, *PROBE, "--offset", "2uV", "--date-order", "dmy", "--settle", "3s", "--simulated")
    assert "100 readings in 10 stays; 38 set aside (20 settling, 18 moving)" in outcome.out
    assert outcome.out.startswith("SIMULATED")
    run = read_frames("benchlink.h5")
    header, source = run.header, run.header.source
    assert (run.status, header.started, header.simulated) == ("complete", "2025-04-03T13:46:00", True)
    assert (header.calibration.offset_V, header.conditions) == (2e-6, {"probe_temperature_K": 295})
    assert (source["file"], source["format"], source["flags"]["settle_s"]) == ("benchlink.csv", "BenchLink", 3)
    assert source["sha256"] == hashlib.sha256((DATA / "benchlink.csv").read_bytes()).hexdigest()
    assert run.samples.groupby("channel").size().tolist() == [138] * 3
    assert run.samples["flag"].tolist().count("overload") == 2


def test_with_no_channel_flags_the_channels_are_listed(cli):
    outcome = cli("import", DATA / "benchlink.csv")
    assert (outcome.code, list(Path().iterdir())) == (0, [])
    assert ["102", "Gas", "C", "137"] in [line.split()[:4] for line in outcome.out.splitlines()]
    found = cli("import", DATA / "labview.lvm", "--json").json
    assert [(c["number"], c["name"], c["unit"]) for c in found["channels"]][1] == ("2", "Gas", "°C")


def test_a_calibration_file_and_a_stated_gas_temperature(cli):
    text = '[calibration]\nsensitivity = "40 uV/(kW/m2)"\nu_sensitivity = "2 %"\n'
    Path("cal.toml").write_text(text, encoding="utf-16")
    flags = ["--calibration", "cal.toml", "--sensor-temperature", "22degC", "--temperature", "1506K"]
    assert cli(*BENCHLINK, *flags).code == 0
    header = read_frames("benchlink.h5").header
    assert header.calibration.u_sensitivity_V_per_W_m2 == pytest.approx(0.8e-9)
    assert header.conditions == {"temperature_K": 1506, "probe_temperature_K": 295.15}
    Path("cal.toml").write_text(text + "simulated = true\n", encoding="utf-8")
    assert "add --simulated" in cli(*BENCHLINK, *flags, "--overwrite").err


def test_nothing_is_overwritten_unasked_and_the_log_never(cli):
    assert cli(*BENCHLINK, *PROBE).code == 0
    before = Path("benchlink.h5").read_bytes()
    again = cli(*BENCHLINK, *PROBE)
    assert (again.code, "--overwrite" in again.err, Path("benchlink.h5").read_bytes()) == (2, True, before)
    assert cli(*BENCHLINK, *PROBE, "--overwrite").code == 0
    shutil.copy(DATA / "benchlink.csv", "log.csv")
    assert cli("import", "log.csv", *BENCHLINK[2:], *PROBE, "--out", "log.csv", "--overwrite").code == 2
    assert Path("log.csv").read_bytes() == (DATA / "benchlink.csv").read_bytes()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (PROBE[:2], "--sensor-temperature"),
        (PROBE[2:], "--sensitivity"),
        ([*PROBE, "--sensor-temperature", "295"], "like 295K"),
        ([*PROBE, "--sensitivity", "40"], "--sensitivity: '40' has no unit"),
        ([*PROBE, "--schedule", DATA / "schedule.csv"], "either --position"),
        ([*PROBE, "--sensor-temperature", "102"], "two roles"),
        ([*PROBE, "--settle", "-1s"], "--settle"),
        ([*PROBE, "--date-order", "british"], "dmy, mdy"),
        ([*PROBE, "--unit", "109=mV"], "--unit '109' is no channel"),
    ],
)
def test_bad_flags_are_named(cli, flags, cause):
    outcome = cli(*BENCHLINK, *flags)
    assert (outcome.code, list(Path().iterdir())) == (2, [])
    assert cause in outcome.err


def test_channel_names_stay_text(cli):
    name = "=cmd()\x1b[2J<b>/../x"
    Path("log.csv").write_text(f"t (s),{name} (mV),S (mm)\n0,1,5\n1,1,5\n2,OL,5\n", encoding="utf-8")
    listed, imported = cli("import", "log.csv"), cli("import", "log.csv", "--signal", "1", "--position", "S", *PROBE)
    assert imported.code == 0
    assert "\x1b" not in listed.out + imported.out + imported.err
    assert read_frames("log.h5").header.channels[0].name == name
    assert json.loads(cli("import", "log.csv", "--json").out)["channels"][0]["name"] == name


def test_with_json_an_error_is_json_too(cli):
    outcome = cli("import", "absent.csv", "--json")
    assert (outcome.code, outcome.json) == (2, {"input": "absent.csv", "error": "absent.csv: no such file"})


def test_column_names_the_main_channels_as_it_does_for_a_table(cli):
    columns = ["--column", "signal=101", "--column", "T=102", "--column", "S=103"]
    assert cli("import", DATA / "benchlink.csv", *columns, *PROBE, "--json").json["points"] == 10
