"""A run's raw samples as a table, for a spreadsheet."""

from pathlib import Path

import numpy as np

from ..physics.errors import InputError
from ..runfile.run import Run
from .sheets import write_csv


def write_samples(run: Run, path: Path) -> None:
    """One row for each sample. Meters are read in turn, so each channel has its own column of times."""
    if path.suffix.lower() != ".csv":
        raise InputError(f"{path}: the samples are written as CSV, so end the name in .csv")
    counts = {name: np.diff(series.start) for name, series in run.series.items()}
    rows_each = np.max(list(counts.values()), axis=0)
    first_row, rows = np.cumsum(rows_each) - rows_each, int(rows_each.sum())
    sheet = {
        "record": np.repeat(np.arange(len(run.points)), rows_each),
        "kind": np.repeat(run.points["kind"].astype(str), rows_each),
        "view": np.repeat(run.points["view"].astype(str), rows_each),
        "S (m)": np.repeat(run.points["s_m"], rows_each),
    }
    for channel in run.header.channels:
        series = run.series[channel.name]
        row = np.arange(len(series.value)) + np.repeat(first_row - series.start[:-1], counts[channel.name])
        columns = {
            f"{channel.name} time (s)": series.time_s,
            f"{channel.name} ({channel.unit})": series.value,
            f"{channel.name} flag": np.array(run.flags, dtype=object)[series.flag],
        }
        for heading, values in columns.items():
            sheet[heading] = np.full(rows, None, dtype=object)
            sheet[heading][row] = values
    if run.header.simulated:
        sheet["source"] = np.full(rows, "SIMULATED")
    path.parent.mkdir(parents=True, exist_ok=True)
    write_csv(path, sheet)
