"""A run as pandas DataFrames."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from .reader import read_run
from .records import Event, Header

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True)
class RunFrames:
    """Raw readings in SI. `points` has each channel's mean; `samples.point` is a row number of `points`."""

    header: Header
    status: str
    points: "DataFrame"
    samples: "DataFrame"
    events: "DataFrame"


def read_frames(path: str | Path) -> RunFrames:
    """Open a run file as DataFrames."""
    import pandas as pd

    run = read_run(path)
    points = pd.DataFrame({name: run.points[name] for name in ("step", "time_s", "s_commanded_m", "s_m")})
    points["kind"], points["view"] = run.points["kind"].astype(str), run.points["view"].astype(str)
    parts = []
    for channel in run.header.channels:
        series = run.series[channel.name]
        point = np.repeat(np.arange(len(run.points)), np.diff(series.start))
        columns = {"point": point, "channel": channel.name, "time_s": series.time_s, "value": series.value}
        flag = np.array(run.flags, dtype=object)[series.flag]
        parts.append(pd.DataFrame(columns | {"unit": channel.unit, "flag": flag, "latency_s": series.latency_s}))
        points[f"{channel.name} ({channel.unit})"] = parts[-1].groupby("point")["value"].mean()
    events = pd.DataFrame(list(run.events), columns=list(Event._fields))
    return RunFrames(run.header, run.status, points, pd.concat(parts, ignore_index=True), events)
