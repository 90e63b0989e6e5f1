import os
import re
import shutil
from pathlib import Path

import pytest

from flameprobe.acquisition import load_plan, run_plan
from flameprobe.panel.files import listing, reducing
from flameprobe.panel.files.columns import ChosenColumn, preview_file, reduce_log, reduce_table
from flameprobe.panel.folder import Folder
from flameprobe.panel.side_process import SideProcess
from flameprobe.physics.errors import FlameprobeError, InputError

STORED = Path(__file__).parent.parent / "data" / "format-1"


def test_the_list_tells_runs_apart_and_leaves_out_what_was_written_from_them(folder, write_plan, grey):
    run_plan(load_plan(write_plan()), folder / "runs" / "whole.h5", simulate=True, in_process=True)
    shutil.copy(STORED / "interrupted.h5.journal", folder)
    shutil.copy(STORED / "calibration.toml", folder)
    shutil.copy(grey.table(), folder)
    (folder / "broken.h5").write_text("no HDF5")
    (folder / "table-results").mkdir()
    for name in ("report.html", "results.h5", "positions.csv"):
        (folder / "table-results" / name).touch()
    rows = {row["name"]: row for row in listing.list_files(Folder(folder))}
    assert {name: (row["status"], row["resumable"], row["report"]) for name, row in rows.items()} == {
        "runs/whole.h5": ("complete", False, None),
        "interrupted.h5": ("interrupted", True, None),
        "broken.h5": ("unreadable", False, None),
        "table.csv": ("table or log", False, "table-results/report.html"),
    }
    assert (rows["runs/whole.h5"]["points"], rows["runs/whole.h5"]["simulated"]) == ("6 of 6", True)
    assert listing.list_plans(Folder(folder)) == ["plan.toml"]


def test_a_dropped_file_replaces_nothing_and_must_be_data(serve, folder):
    window = serve()
    assert [window.drop("port 3.csv", text) for text in (b"1", b"2")] == ["dropped/port 3.csv", "dropped/port 3-2.csv"]
    assert (folder / "dropped" / "port 3.csv").read_bytes() == b"1"
    for name in ("report.html", "run.exe", "plan.toml", ".csv", "NUL.csv", "a:b.csv", ""):
        with pytest.raises(window.Refused, match="400"):
            window.drop(name, b"x")
    assert window.send("POST", "/api/upload", headers={"Content-Length": str(2**31)}, name="big.csv")[0] == 400
    assert len(list((folder / "dropped").iterdir())) == 2


@pytest.fixture
def results(monkeypatch):
    """The results that would have been written as reports."""
    from flameprobe import report

    found = []
    monkeypatch.setattr(report, "write_report", lambda result, folder: found.append(result), raising=False)
    return found


def test_chosen_columns_and_units_reach_the_reduction(grey, results):
    volts = 4e-8 * (grey.q() - grey.SIGMA * 295**4)
    rows = [
        f"{row};{75 - s_m * 100:.1f};{v * 1e3:.7f}" for row, (s_m, v) in enumerate(zip(grey.S_M, volts, strict=True))
    ]
    path = grey.folder / "typed.csv"
    path.write_text("\n".join(["Nr;Alpha;Beta", *rows]).replace(".", ","))
    shown = preview_file(path, {}, [])
    assert [column["heading"] for column in shown["columns"]] == ["Nr", "Alpha", "Beta"]
    assert shown["problem"]
    chosen = zip(shown["columns"], ("", "S", "signal"), ("", "cm", "mV"), strict=True)
    columns = [ChosenColumn(column["id"], role, unit) for column, role, unit in chosen]
    fields = {"sensitivity": "40 uV/(kW/m2)", "sensor_temperature": "295 K", "temperature": "1506 K"}
    fields |= {"position_offset": "750 mm", "position_scale": "-1"}
    assert set(fields) <= {field["name"] for field in shown["fields"]}
    reduce_table(path, columns, fields, {"reduce.path": "0.5 m"})
    assert results[0].layer_method.k_per_m.value == pytest.approx(0.31, rel=0.01)
    assert results[0].settings.path_m == 0.5


def test_a_column_that_the_user_sets_aside_is_not_used(grey, results):
    path = grey.table()
    shown = preview_file(path, {}, [])["columns"]
    assert [column["guess"] for column in shown] == ["S", "q", "u_q", "T"]
    columns = [ChosenColumn(c["id"], c["guess"].replace("u_q", ""), guess=c["guess"]) for c in shown]
    reduce_table(path, columns, {}, {})
    assert not results[0].traverse.scatter("q_W_m2").any()


def test_a_log_is_imported_with_the_chosen_columns_and_reduced(grey, results):
    stays = zip(grey.S_M, 4e-8 * (grey.q() - grey.SIGMA * 295**4), strict=True)
    rows = [(s_m * 1e3, volts * (1 + 1e-3 * (-1) ** n)) for s_m, volts in stays for n in range(20)]
    path = grey.folder / "log.csv"
    lines = [f"{second},{volts:.9f},{s_mm:g},1506" for second, (s_mm, volts) in enumerate(rows)]
    path.write_text("\n".join(["Time (s),A (V),B (mm),C (K)", *lines]))
    shown = preview_file(path, {}, [])
    assert shown["kind"] == "log"
    roles = {"A": "signal", "B": "position", "C": "temperature"}
    columns = [ChosenColumn(column["id"], roles.get(column["heading"][0], ""), "") for column in shown["columns"]]
    reduce_log(path, columns, {"sensitivity": "40 uV/(kW/m2)", "sensor_temperature": "295 K"}, {})
    assert results[0].layer_method.k_per_m.value == pytest.approx(0.31, rel=0.01)
    assert path.with_suffix(".h5").is_file()
    with pytest.raises(InputError, match="two columns are chosen as signal"):
        reduce_log(path, [column._replace(role="signal") for column in columns], {}, {})


def test_no_setting_from_the_page_can_name_a_file(grey):
    for key in ("reduce.profile", "calibration.file", "particles.constants"):
        with pytest.raises(InputError, match="unknown key"):
            reducing.reduce_file(grey.table(), {key: "../other"})
    for columns, fields in (([ChosenColumn("../other", "calibration")], {}), ([], {"calibration": "../other"})):
        with pytest.raises(InputError, match="unknown key"):
            reduce_log(grey.table(), columns, fields, {})


def test_a_calculation_that_crashes_takes_only_its_own_process_down():
    side = SideProcess()
    try:
        first = side.call(os.getpid)
        with pytest.raises(FlameprobeError, match=re.escape("The rig is not affected")):
            side.call(os._exit, 3)
        assert side.call(os.getpid) not in (first, os.getpid())
    finally:
        side.close()
