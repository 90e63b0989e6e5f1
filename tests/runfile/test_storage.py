import contextlib
import errno
import json
import os
import shutil
import subprocess
import sys
import zlib
from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from flameprobe.physics import InputError
from flameprobe.runfile import read_frames
from flameprobe.runfile.journal import encode, journal_path
from flameprobe.runfile.reader import read_run
from flameprobe.runfile.writer import RunWriter, StorageError, write_run


def lines(run):
    return [encode(point) for point in run.iter_points()]


@pytest.fixture
def killed(writer, tmp_path):
    """What a kill leaves: an HDF5 file that is behind, and the journal."""
    (tmp_path / "left").mkdir()
    for file in (writer.path, journal_path(writer.path)):
        shutil.copy(file, tmp_path / "left")
    return tmp_path / "left" / "run.h5"


@pytest.fixture
def finished(writer):
    writer.close("complete")
    return writer.path


def test_journal_and_hdf5_hold_the_same_run(writer, header):
    live = read_run(writer.path)
    assert (live.status, live.measured_points) == ("running", 3)
    writer.close("complete")
    assert [file.name for file in writer.path.parent.iterdir()] == ["run.h5"]
    run = read_run(writer.path)
    assert (run.status, run.header) == ("complete", header)
    assert lines(run) == lines(live)
    np.testing.assert_array_equal(run.series["rad/../é"].value, [0, np.nan, 0.1, np.nan, 0.2, np.nan])
    assert run.flags[run.series["rad/../é"].flag[1]] == "overload"


def test_nexus_attributes_lead_to_a_plot_marked_simulated(finished):
    with h5py.File(finished) as file:
        entry = file[file.attrs["default"]]
        data = entry[entry.attrs["default"]]
        assert list(data[data.attrs["signal"]]) == [0, 0.1, 0.2]
        assert data[data.attrs["axes"]].attrs["units"] == "m"
        assert data["title"].asstr()[()] == "SIMULATED Топка"


def test_frames(finished):
    frames = read_frames(finished)
    assert list(frames.points["gas (K)"]) == [1500, 1501, 1502]
    assert (frames.samples.flag == "overload").sum() == 3
    assert list(frames.events.message) == ["complete"]


def test_a_journal_cut_anywhere_keeps_every_whole_line(killed):
    whole = journal_path(killed).read_bytes()
    for size in range(0, len(whole), 23):
        journal_path(killed).write_bytes(whole[:size])
        run = read_run(killed)
        assert (run.status, len(run.points)) == ("interrupted", max(whole[:size].count(b"\n") - 1, 0))


@pytest.mark.parametrize("left", ["torn", "closed"])
def test_reopening_continues_the_run(killed, finished, point, left):
    path = killed if left == "torn" else finished
    if left == "torn":
        with journal_path(path).open("ab") as file:
            file.write(b'0123abcd {"poi')
    before = lines(read_run(path))
    with RunWriter.reopen(path, pytest.fail) as writer:
        writer.append(point(3))
    run = read_run(path)
    assert (run.status, len(run.points), lines(run)[:3]) == ("interrupted", 4, before)


def test_damage_is_reported_and_the_advice_works(killed):
    rows = journal_path(killed).read_bytes().splitlines(keepends=True)
    damaged = b"".join(rows).replace(b"1501.0", b"1701.0")
    journal_path(killed).write_bytes(damaged)
    for attempt in (read_run, lambda path: RunWriter.reopen(path, print)):
        with pytest.raises(InputError, match="line 3 is damaged"):
            attempt(killed)
    assert journal_path(killed).read_bytes() == damaged
    journal_path(killed).write_bytes(b"".join(rows[:2] + rows[3:]))
    assert list(read_run(killed).points["step"]) == [0, 2]


def test_runs_are_neither_overwritten_nor_shared(writer, header):
    with pytest.raises(InputError, match="another flameprobe"):
        RunWriter.reopen(writer.path, print)
    writer.close("complete")
    with pytest.raises(InputError, match="never overwritten"):
        RunWriter.create(writer.path, header, print)
    with pytest.raises(InputError, match="never overwritten"):
        write_run(writer.path, header, [], overwrite=True)
    assert read_run(writer.path).measured_points == 3


def test_another_runs_journal_is_not_mixed_in(killed, header):
    journal_path(killed).write_bytes(encode(type(header)(header.channels, True, 1)))
    with pytest.raises(InputError, match="different runs"):
        read_run(killed)


def test_a_failed_append_leaves_a_sound_journal(writer, point, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        with pytest.raises(StorageError, match="No space"):
            writer.append(point(3))
    writer.append(point(4))
    assert list(read_run(writer.path).points["step"]) == [0, 1, 2, 4]


def test_a_viewer_that_blocks_publishing_costs_nothing(writer, warnings, monkeypatch):
    def refuse(*_):
        raise PermissionError(errno.EACCES, "in use")

    monkeypatch.setattr(Path, "replace", refuse)
    writer.close("complete")
    assert "could not be updated" in warnings[0]
    run = read_run(writer.path)
    assert (run.status, run.measured_points) == ("complete", 3)


@pytest.mark.skipif(sys.platform == "win32", reason="needs a file size limit")
def test_running_out_of_space_while_publishing_neither_crashes_nor_loses(killed):
    script = f"""
import pathlib, resource
from flameprobe.runfile.writer import RunWriter
resource.setrlimit(resource.RLIMIT_FSIZE, (6000, 6000))
RunWriter.reopen(pathlib.Path({str(killed)!r}), print).close("complete")
"""
    done = subprocess.run([sys.executable, "-B", "-c", script], capture_output=True, text=True, check=True)
    assert "could not be updated" in done.stdout
    assert read_run(killed).measured_points == 3


def _newer(file):
    file.attrs["format_version"] = 2


def _foreign(file):
    del file.attrs["format_version"]


def _swap(create):
    def change(file):
        del file["entry/samples/ch2_gas/value"]
        create(file["entry/samples/ch2_gas"])

    return change


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (_newer, "upgrade"),
        (_foreign, "not a flameprobe run"),
        (_swap(lambda g: g.update(value=h5py.ExternalLink("other.h5", "/x"))), "not followed"),
        (_swap(lambda g: g.create_dataset("value", (3,), "f8", external=[("other.bin", 0, 24)])), "not followed"),
        (_swap(lambda g: g.create_dataset("value", (10**12,), "f8", chunks=(10,))), "past the limit"),
        (_swap(lambda g: g.create_dataset("value", (2,), "f8")), "wrong length"),
        (_swap(lambda g: g.create_group("value")), "damaged"),
        (_swap(lambda g: None), "lacks 'value'"),
    ],
)
def test_unusable_hdf5_is_refused_and_left_unchanged(finished, change, message):
    with h5py.File(finished, "r+") as file:
        change(file)
    before = finished.read_bytes()
    with pytest.raises(InputError, match=message):
        read_run(finished)
    assert finished.read_bytes() == before


def test_truncated_and_non_hdf5_files(finished):
    finished.write_bytes(finished.read_bytes()[:3000])
    with pytest.raises(InputError, match="cut short"):
        read_run(finished)
    finished.write_text("S,q\n" * 500)
    with pytest.raises(InputError, match="not an HDF5 file"):
        read_run(finished)


ANY_JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.text(max_size=2), inner, max_size=2),
    max_leaves=5,
)


@given(data=st.data())
def test_a_record_with_any_value_opens_or_is_refused(tmp_path, header, point, data):
    records = [json.loads(encode(record)[9:]) for record in (header, point(0), point(1))]
    holder = data.draw(st.sampled_from(records))
    while True:
        key = data.draw(st.sampled_from(list(holder) if isinstance(holder, dict) else range(len(holder))))
        if not (isinstance(holder[key], dict | list) and holder[key] and data.draw(st.integers(0, 4))):
            break
        holder = holder[key]
    holder[key] = data.draw(ANY_JSON)
    texts = [json.dumps(record).encode() for record in records]
    (tmp_path / "x.h5.journal").write_bytes(b"".join(b"%08x %s\n" % (zlib.crc32(text), text) for text in texts))
    with contextlib.suppress(InputError):
        assert len(read_run(tmp_path / "x.h5").points) == 2
