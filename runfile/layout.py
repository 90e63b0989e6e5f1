"""The layout of a run's HDF5 file, as docs/formats.md describes it."""

import re
import zlib
from collections.abc import Iterable, Mapping
from pathlib import Path

import h5py
import numpy as np

from ..physics.constants import Array
from ..physics.errors import InputError
from . import hdf5, limits
from .records import (
    FORMAT_VERSION,
    KINDS,
    VIEWS,
    Event,
    Header,
    Point,
    check_format_version,
    event_from_json,
    header_from_json,
    header_to_json,
)
from .run import POINT_COLUMNS, Columns, Run, Series, last_status
from .sweeps import POSITION_CHANNEL

_BATCH_SAMPLES = 100_000
_COLUMNS = {"time": "time_s", "value": "value", "flag": "flag", "latency": "latency_s"}


class HoldsResults(InputError):
    """A results file was opened as a run."""


def _group_name(index: int, name: str) -> str:
    return f"ch{index + 1}_{re.sub('[^A-Za-z0-9]+', '_', name)[:40]}"


def write_hdf5(path: Path, header: Header, records: Iterable[Point | Event], counts: Mapping[str, int]) -> None:
    """Publish the records, whose samples number `counts` by channel, and read the samples back to verify them."""
    with hdf5.replacing(path) as file:
        file.attrs.update(NX_class="NXroot", default="entry", format_version=FORMAT_VERSION, simulated=header.simulated)
        entry = hdf5.nexus_group(file, "entry", "NXentry", default="data")
        logs = _create_logs(hdf5.nexus_group(entry, "samples", "NXcollection"), header, counts)
        columns, means = Columns(header), []
        shown = header.channel("radiometer") or header.channels[0]
        checksums: dict[str, int] = {}
        for record in records:
            columns.add(record)
            if isinstance(record, Point):
                values = record.samples[shown.name].value if shown.name in record.samples else ()
                good = [value for value in values if value == value]
                means.append(sum(good) / len(good) if good else np.nan)
            if columns.waiting > _BATCH_SAMPLES:
                _store(columns.drain(), logs, checksums)
        _store(columns.drain(), logs, checksums)
        for name, log in logs.items():
            log["start"] = np.array(columns.starts[name])
        _describe(entry, columns)
        _default_plot(entry, columns, np.array(means), shown.unit)
    _verify(path, checksums)


def _create_logs(parent: h5py.Group, header: Header, counts: Mapping[str, int]) -> dict[str, h5py.Group]:
    logs = {}
    for index, channel in enumerate(header.channels):
        name = _group_name(index, channel.name)
        log = logs[channel.name] = hdf5.nexus_group(parent, name, "NXdata", signal="value", axes="time")
        for column, unit in (("time", "s"), ("value", channel.unit), ("latency", "s")):
            log.create_dataset(column, (counts[channel.name],), "<f8").attrs["units"] = unit
        log.create_dataset("flag", (counts[channel.name],), "u1")
    return logs


def _store(batch: Mapping[str, Series], logs: Mapping[str, h5py.Group], checksums: dict[str, int]) -> None:
    for name, series in batch.items():
        end = int(series.start[-1])
        for column, field in _COLUMNS.items():
            values, dataset = getattr(series, field), hdf5.member(logs[name], column)
            if len(values):
                dataset[end - len(values) : end] = values
            checksums[dataset.name] = zlib.crc32(values.tobytes(), checksums.get(dataset.name, 0))


def _verify(path: Path, checksums: Mapping[str, int]) -> None:
    with h5py.File(path, "r", locking=False) as file:
        for name, expected in checksums.items():
            dataset, found = h5py.Dataset(file[name].id), 0
            for start in range(0, len(dataset), _BATCH_SAMPLES):
                found = zlib.crc32(dataset[start : start + _BATCH_SAMPLES].tobytes(), found)
            if found != expected:
                raise OSError(f"{path}: {name} does not read back as written")


def _describe(entry: h5py.Group, columns: Columns) -> None:
    header = columns.header
    entry["points"] = columns.points()
    hdf5.write_json(entry, "header", header_to_json(header))
    log = {"flags": list(columns.flags), "details": columns.details, "events": [e._asdict() for e in columns.events]}
    hdf5.write_json(entry, "log", log)
    for name, text in (
        ("title", _title(header)),
        ("start_time", header.started),
        ("program_name", f"flameprobe {header.software_version}"),
        ("status", last_status(columns.events)),
        ("plan", header.plan_text),
    ):
        hdf5.write_text(entry, name, text)


def _title(header: Header) -> str:
    return f"SIMULATED {header.title}".strip() if header.simulated else header.title


def _default_plot(entry: h5py.Group, columns: Columns, means: Array, unit: str) -> None:
    points = columns.points()
    (rows,) = np.nonzero((points["kind"] == b"measure") & (points["view"] == b"cold"))
    rows = rows[np.argsort(points["s_m"][rows], kind="stable")]
    data = hdf5.nexus_group(entry, "data", "NXdata", signal="radiometer", axes="s")
    data.create_dataset("s", data=points["s_m"][rows]).attrs["units"] = "m"
    data.create_dataset("radiometer", data=means[rows]).attrs["units"] = unit
    hdf5.write_text(data, "title", _title(columns.header))


def read_hdf5(path: Path, *, times: bool = True) -> Run:
    """Without `times`, each series' time and latency are left empty, which saves two thirds of the memory.

    A sweep keeps them, for its samples' positions follow from their times.
    """
    with hdf5.reading(path) as file:
        if "format_version" not in file.attrs:
            if "results_version" in file.attrs:
                raise HoldsResults(f"{path}: this HDF5 file holds results, not a run")
            raise InputError(f"{path}: this HDF5 file is not a flameprobe run")
        check_format_version(file.attrs["format_version"], path)
        entry = hdf5.member(file, "entry")
        header = header_from_json(hdf5.read_json(entry, "header"), path)
        times = times or header.channel(POSITION_CHANNEL.role) is not None
        points = hdf5.read_array(entry, "points", POINT_COLUMNS)
        limits.refuse_above(len(points), limits.POINTS, "points", path)
        log = hdf5.read_json(entry, "log")
        flags, details = [str(flag) for flag in log["flags"]], [dict(detail) for detail in log["details"]]
        known = {word.encode() for word in (*KINDS, *VIEWS)}
        if len(details) != len(points) or not {*points["kind"].tolist(), *points["view"].tolist()} <= known:
            raise ValueError("the table of points is inconsistent")
        groups, series, total = hdf5.member(entry, "samples"), {}, 0
        for index, channel in enumerate(header.channels):
            group = hdf5.member(groups, _group_name(index, channel.name))
            start = hdf5.read_array(group, "start", np.int64)
            if len(start) != len(points) + 1 or start[0] != 0 or (start[1:] < start[:-1]).any():
                raise ValueError(f"the index of channel {channel.name!r} is inconsistent")
            total += int(start[-1])
            limits.refuse_above(total, limits.SAMPLES, "samples", path)
            series[channel.name] = _read_series(group, start, len(flags), times)
        return Run(header, points, details, series, flags, [event_from_json(event) for event in log["events"]])


def _read_series(group: h5py.Group, start: np.ndarray, flag_count: int, times: bool) -> Series:
    def column(name: str, dtype: type) -> np.ndarray:
        values = hdf5.read_array(group, name, dtype)
        if len(values) != start[-1]:
            raise ValueError(f"{group.name}/{name} has the wrong length")
        return values

    flag = column("flag", np.uint8)
    if flag.max(initial=0) >= flag_count:
        raise ValueError(f"{group.name} has an unknown flag")
    time_s, latency_s = (column(name, float) if times else np.empty(0) for name in ("time", "latency"))
    return Series(time_s, column("value", float), flag, latency_s, start)
