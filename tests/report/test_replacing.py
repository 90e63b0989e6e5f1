"""Earlier output is replaced whole, or not at all."""

import errno
import os
from pathlib import Path

import pytest

from flameprobe.physics import FlameprobeError
from flameprobe.report.replacing import replacing

NAMES = ["report.html", "layers.csv", "figures/field.png"]


def contents(folder):
    return {file.relative_to(folder).as_posix(): file.read_bytes() for file in folder.rglob("*") if file.is_file()}


@pytest.fixture
def earlier(tmp_path):
    (tmp_path / "figures").mkdir()
    for name in (*NAMES, "notes.txt"):
        (tmp_path / name).write_text(f"old {name}")
    return contents(tmp_path)


def write_again(folder):
    with replacing(folder, NAMES, overwrite=True) as draft:
        for name in NAMES[:2]:
            (draft / name).write_text("new")


def test_stale_output_goes_and_other_files_stay(tmp_path, earlier):
    write_again(tmp_path)
    assert contents(tmp_path) == {"report.html": b"new", "layers.csv": b"new", "notes.txt": earlier["notes.txt"]}
    assert not list(tmp_path.glob(".*"))


@pytest.mark.parametrize("failing", range(8))
def test_whichever_move_fails_the_earlier_output_is_whole(tmp_path, earlier, monkeypatch, failing):
    replace, calls = Path.replace, iter(range(100))

    def refusing(source, target):
        if next(calls) == failing:
            raise PermissionError(errno.EACCES, "used by another process")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", refusing)
    with pytest.raises(FlameprobeError, match="Close the program that has it open"):
        write_again(tmp_path)
    assert contents(tmp_path) == earlier


def test_a_failure_while_writing_keeps_the_earlier_output(tmp_path, earlier):
    with pytest.raises(OSError, match="full"), replacing(tmp_path, NAMES, overwrite=True):
        raise OSError(errno.ENOSPC, "the disk is full")
    assert contents(tmp_path) == earlier


@pytest.mark.skipif(os.name != "nt", reason="only Windows refuses to replace an open file")
def test_a_csv_open_in_a_spreadsheet_keeps_the_old_report(cli, grey, tmp_path):
    command = ("reduce", grey.table(), "--out", "out", "--overwrite")
    assert cli(*command).code == 0
    before = contents(tmp_path / "out")
    with (tmp_path / "out" / "layers.csv").open():
        outcome = cli(*command)
    assert outcome.code == 1
    assert "layers.csv cannot be replaced" in outcome.err
    assert contents(tmp_path / "out") == before
