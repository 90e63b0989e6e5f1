"""What a sweep showed of its sensors' lags. They are corrected before any method runs; this only reports them."""

from typing import TYPE_CHECKING

from ...physics.measurement import Measurement
from ..method import Method
from ..text_tables import TextTable

if TYPE_CHECKING:
    from ..result import Result

_UNMEASURED = {
    "not seen": "not seen: the profile is too flat for a lag to matter",
    "unknown": "unknown, and NOT corrected",
}


def _table(result: "Result") -> list[TextTable]:
    if not (sweep := result.traverse.about.get("sweep")):
        return []
    rows = []
    for lag in sweep["lags"]:
        value = "" if lag["origin"] in _UNMEASURED else str(Measurement(**lag["lag_s"]))
        remark = _UNMEASURED.get(lag["origin"], f"{lag['origin']}, and corrected")
        rows.append((lag["channel"], value, remark + "; swept TOO FAST" * lag["too_fast"]))
    return [TextTable(f"Lags in the sweep at {sweep['speed_m_s'] * 1e3:.2g} mm/s", ("channel", "lag (s)", ""), rows)]


SWEEP_LAGS = Method(
    "sweep",
    "sweep",
    applies=lambda _: False,
    run=lambda result: result,
    json=lambda result: {"sweep": result.traverse.about.get("sweep")},
    tables=_table,
)
