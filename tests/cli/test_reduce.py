import csv
import hashlib
import json
import shutil
import zipfile
from html.parser import HTMLParser
from pathlib import Path

import h5py
import numpy as np
import pytest

from flameprobe.runfile.calibration import Calibration
from flameprobe.runfile.records import Header, Point, RecordedChannel, Samples
from flameprobe.runfile.writer import write_run

HOSTILE = "=1+1;@cmd <script>alert(1)</script> $\\frac{$ \x1b[31m"


def rows(path):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def tags(page):
    found = []
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, attributes: found.append((tag, dict(attributes)))
    parser.feed(Path(page).read_text(encoding="utf-8"))
    return found


@pytest.fixture
def hostile_run(grey, tmp_path):
    """A simulated run whose title, notes and channel name would do harm if they were not kept as text."""
    channels = (RecordedChannel("r", "radiometer", "V"), RecordedChannel(HOSTILE, "gas", "K"))
    header = Header(channels, True, 17, Calibration(4e-8), title=HOSTILE, notes=HOSTILE, operator="Иванова")
    wobble, points = np.array([1.001, 0.999]), []
    for step, (s_m, q) in enumerate(zip(grey.S_M, grey.q(), strict=True)):
        values = {"r": 4e-8 * (q * wobble - grey.SIGMA * 300**4), HOSTILE: [1506.0, 1506.0]}
        samples = {name: Samples([0, 1], value, ["", ""], [0, 0]) for name, value in values.items()}
        points.append(Point(step, 60.0 * step, s_m, s_m, samples))
    write_run(tmp_path / "run.h5", header, points)
    return tmp_path / "run.h5"


@pytest.mark.parametrize("name", ["grey-1506K", "grey-thick"])
def test_json_of_known_traverses_and_no_file_written(cli, known, name):
    record, truth = cli("reduce", known / f"{name}.csv", "--json").json, json.loads((known / "truth.json").read_text())
    assert record["layer_method"]["k_per_m"]["value"] == pytest.approx(truth[name]["k_per_m"], rel=0.005)
    assert record["boundary_layer_m"] == pytest.approx(truth[name]["boundary_layer_m"], rel=0.35)
    assert (record["points"], record["path_m"], record["spectral"], len(record["layers"])) == (17, 0.25, None, 16)
    assert record["layers"][0].keys() >= {"temperature_K", "spectral_emissivity", "soot_volume_fraction", "flags"}
    assert list(Path().iterdir()) == []


def test_a_full_report_repeats_exactly_and_is_not_overwritten(cli, known):
    table = Path(shutil.copy(known / "gas-natural.csv", "gas.csv"))
    flags = ("--path", "300mm", "--exclude", "40mm", "--set", "uncertainty.temperature=5K", "--monte-carlo", "100")
    shown = cli("reduce", table, "--out", "out", "--pairs", *flags)
    assert all(words in shown.out for words in ("NO PLATEAU", "Trust the real-gas fit", "Hottel", "thermocouple"))
    assert len(rows("out/pairs.csv")) == 16 * 15 / 2
    figures = {"readings", "pairs", "emissivity", "residuals", "budget"}
    assert {file.name for file in Path("out/figures").iterdir()} == {
        f"{f}.{s}" for f in figures for s in ("png", "pdf")
    }
    links = [value for _, names in tags("out/report.html") for name, value in names.items() if name in ("src", "href")]
    assert [link[:14] for link in links] == ["data:image/png"] * len(figures)
    with h5py.File("out/results.h5") as file:
        assert file.attrs["input_sha256"] == hashlib.sha256(table.read_bytes()).hexdigest()

    first = cli("reduce", table, "--json", *flags).json
    refused = cli("reduce", table, "--out", "out")
    assert (refused.code, "--overwrite" in refused.err) == (2, True)
    assert "is an input" in cli("reduce", "out/results.h5", "--out", "out", "--overwrite").err
    table.unlink()
    assert cli("reduce", "out/results.h5", "--json").json | {"input": "gas.csv"} == first
    assert "reduce its input" in cli("reduce", "out/results.h5", "--temperature", "1500K").err
    exported = cli("reduce", "out/positions.csv", "--json", "--path", "300mm").json
    assert exported["spectral"]["emissivity"]["value"] == pytest.approx(first["spectral"]["emissivity"]["value"])


def test_users_text_stays_text_and_simulated_data_is_marked(cli, hostile_run):
    assert cli("reduce", hostile_run).out.startswith("SIMULATED")
    assert "script" not in [tag for tag, _ in tags("run-results/report.html")]
    assert "SIMULATED DATA" in Path("run-results/report.html").read_text(encoding="utf-8")
    assert all(row["simulated"] == "True" for table in Path("run-results").glob("*.csv") for row in rows(table))
    assert cli("reduce", "run-results/positions.csv", "--json").json["simulated"]
    assert cli("reduce", ".", "--out", "all", "--summary-only").code == 0
    (row,) = rows("all/summary.csv")
    assert (row["notes"][:11], row["operator"]) == ("'=1+1;'@cmd", "Иванова")
    with zipfile.ZipFile("all/summary.xlsx") as book:
        assert b"<f>" not in book.read("xl/worksheets/sheet1.xml")
        assert b"=1+1;@cmd" in book.read("xl/sharedStrings.xml")


@pytest.mark.parametrize("jobs", [1, 2])
def test_one_bad_file_does_not_stop_a_campaign(cli, grey, jobs):
    Path("runs/old").mkdir(parents=True)
    grey.table("runs/a.csv", k=0.3)
    Path("runs/b.h5").write_bytes(b"not a run")
    grey.table("runs/old/a.csv", k=0.6)
    outcome = cli("reduce", "runs", "--json", "--out", "out", "--summary-only", "--jobs", jobs)
    first, bad, last = outcome.lines
    assert (outcome.code, bad.keys()) == (1, {"input", "error"})
    assert [r["layer_method"]["k_per_m"]["value"] for r in (first, last)] == pytest.approx([0.3, 0.6], rel=0.01)
    assert [bool(row["error"]) for row in rows("out/summary.csv")] == [False, True, False]


def test_inputs_of_one_name_get_a_folder_each(cli, grey):
    Path("old").mkdir()
    tables = [grey.table(name, s_m=np.array([0.25])) for name in ("a.csv", "old/A.csv")]
    assert cli("reduce", *tables, "--out", "out", "--jobs", "1").code == 0
    assert sorted(page.parent.name for page in Path("out").glob("*/report.html")) == ["A-2", "a"]


def test_flags_win_over_a_notepad_settings_file(cli, grey):
    text = '[reduce]\npath = "400 mm"\nexclude = ["5 mm"]\n[gas]\nx_co2 = "5 %"\nx_h2o = "10 %"\n'
    Path("settings.toml").write_text(text, encoding="utf-16")
    record = cli("reduce", grey.table(), "--json", "--settings", "settings.toml", "--p-co2", "0.2atm").json
    calculated = cli("calc", "gas", "--json", "--temperature=1506K", "--p-co2=0.2atm", "--p-h2o=0.1atm", "--path=0.4m")
    assert (record["path_m"], record["points"]) == (0.4, 16)
    assert record["references"]["hottel"]["emissivity"] == pytest.approx(calculated.json["hottel"]["emissivity"])


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--path", "250"], "no unit"),
        (["--path", "-1m"], "outside"),
        (["--method", "best"], "'all' or 'layer'"),
        (["--set", "gas.temprature=1500K"], "did you mean 'temperature'"),
        (["--set", "temperature=1500K"], "gas.temperature"),
        (["--set", "thermocouple.correction=bead"], "needs thermocouple.diameter"),
        (["--p-co2", "0.8atm", "--p-h2o", "0.8atm"], "more than the total"),
        (["--fuel", "CH4"], "go together"),
        (["--settings", "missing.toml"], "no such file"),
        (["--set", "calibration.sensitivity=40 uV/(kW/m2)"], "a table holds q"),
    ],
)
def test_bad_settings_are_refused_by_name(cli, grey, flags, message):
    outcome = cli("reduce", grey.table(), *flags)
    assert outcome.code == 2
    assert message in outcome.err


def test_compare_tells_the_papers_two_targets_apart_and_not_a_repeat(cli, grey):
    tables = [grey.table(f"{seed}.csv", k=k, seed=seed) for seed, k in enumerate((0.31, 0.31, 0.25))]
    record = cli("compare", *tables, "--json", "--out", "out", "--set", "uncertainty.gain=1%").json
    of_k = [row for row in record["differences"] if row["quantity"] == "k_per_m"]
    assert (
        [row["significant"] for row in of_k]
        == [test["significant"] for test in record["readings"]]
        == [False, True, True]
    )
    assert of_k[1]["difference"]["value"] == pytest.approx(-0.06, abs=0.002)
    assert of_k[0]["u_same_rig"] < 0.4 * of_k[0]["difference"]["u"]
    assert len(rows("out/differences.csv")) == 6


def test_a_flames_report_and_a_map(cli, known):
    flames = [known / "soot-flame.csv", known / "gas-flame-d.csv"]
    assert "Effective radiating temperature" in cli("reduce", flames[0], "--out", "flame").out
    assert Path("flame/figures/field.pdf").exists()
    assert all(float(row["u_k (1/m)"]) > 0 for row in rows("flame/smooth.csv"))
    assert cli("map", *flames, "--heights", "0.3m,900mm", "--out", "map").code == 0
    assert {row["height (m)"] for row in rows("map/map.csv")} == {"0.3", "0.9"}
