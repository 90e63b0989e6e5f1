"""Trying a plan on the in-process simulator, to learn what it will give before the furnace is lit."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from ...physics.errors import FlameprobeError
from ..plan.checks import fastest_sweep
from ..plan.sections import Sweep
from ..plan.simulation import simulation_of
from ..plan.whole_plan import Plan
from .start import run_plan

_MOST_REHEARSALS = 6
_SAMPLES_IN_ALL = 100_000
_SAMPLES_TO_SPARE = 1.5
"""A suggested sweep takes this many times the samples that a plan must have, for a real meter's delays."""


class Rehearsal:
    """A plan in the furnace that it expects, and variants of it. `reduction`'s `forecast_plan` takes one.

    Rehearsed faults and the wait for a steady start are left out. Where [simulation] is silent, the plan's own
    [gas] fills in.
    """

    def __init__(self, plan: Plan) -> None:
        model, pressures = simulation_of(plan), plan.conditions.partial_pressures_Pa()
        changes: dict[str, object] = {"faults": []}
        if any(pressures) and not plan.simulation.model_fields_set & {"k", "medium"}:
            changes["medium"] = "grey" if plan.conditions.medium == "grey" else "real-gas"
        tables = plan.tables.model_copy(update={"steady": None})
        self.plan = replace(plan, tables=tables, simulation=model.model_copy(update=changes))
        self.where, self.samples, self.sample_time_s = plan.where, tables.sampling.samples, plan.sample_time_s

    @property
    def furnace(self) -> str:
        """The simulated furnace in a few words."""
        model = self.plan.simulation
        return (
            f"a {model.medium.replace('-', ' ')} medium at up to {max(model.temperature.values):.0f} K with "
            f"{max(model.flicker.values):.1%} flicker and {model.noise * 1e6:g} uV of noise"
        )

    def signal_V(self, q_W_m2: float) -> float:
        assert self.plan.calibration is not None
        return float(self.plan.calibration.signal_V(q_W_m2, self.plan.simulation.body_temperature))

    def runs(self, folder: Path) -> list[Path]:
        """Run files of the plan with different noise: several for a short plan, one for a long one."""
        paths = []
        for seed in range(min(max(_SAMPLES_IN_ALL // self.plan.most_samples, 1), _MOST_REHEARSALS)):
            outcome = run_plan(self.plan, folder / f"{seed}.h5", simulate=True, seed=seed, in_process=True)
            if outcome.status != "complete":
                raise FlameprobeError(f"{self.where}: the rehearsal is {outcome.status}: {outcome.reason}")
            paths.append(outcome.path)
        return paths

    @property
    def positions_m(self) -> list[float]:
        return self.plan.tables.sequence.positions

    def in_steps(self, positions_m: Sequence[float], samples: int) -> "Rehearsal":
        """With other positions and a fixed dwell."""
        fixed = {"samples": samples, "target_error": None, "most_samples": None}
        return self._varied(positions_m, sweep=None, sampling=self.plan.tables.sampling.model_copy(update=fixed))

    def as_sweep(self, positions_m: Sequence[float], speed_m_s: float) -> "Rehearsal":
        return self._varied(positions_m, sweep=Sweep.model_construct(speed=speed_m_s))

    def fastest_sweep_m_s(self, positions_m: Sequence[float]) -> float:
        """What the stage, the meters and the expected lags allow over these positions; 0 if the stage cannot sweep."""
        if not self.plan.stage.CAN_SWEEP:
            return 0.0
        plan, model = self._varied(positions_m).plan, self.plan.simulation
        lagging = replace(plan.conditions, radiometer_lag_s=model.lag, thermocouple_lag_s=model.thermocouple_lag)
        followed_m_s, _ = fastest_sweep(replace(plan, conditions=lagging))
        return min(followed_m_s / _SAMPLES_TO_SPARE, model.stage_speed, 1 / plan.stage.move_time_s(1.0))

    def _varied(self, positions_m: Sequence[float], **changed_tables: object) -> "Rehearsal":
        """The reference position stays among the positions, in place of any that would be all but on top of it."""
        tables = self.plan.tables
        positions = sorted(positions_m)
        if tables.reference:
            kept_m, nearest_m = (
                tables.reference.position,
                min(b - a for a, b in pairwise(positions)),
            )
            positions = sorted([kept_m, *(s_m for s_m in positions if abs(s_m - kept_m) > nearest_m / 2)])
        inward = tables.sequence.positions[0] > tables.sequence.positions[-1]
        sequence = tables.sequence.model_copy(update={"positions": positions[::-1] if inward else positions})
        return Rehearsal(replace(self.plan, tables=tables.model_copy(update={"sequence": sequence, **changed_tables})))
