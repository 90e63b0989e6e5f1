"""Trying a plan on the in-process simulator, to learn what it will give before the furnace is lit."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ...physics.errors import FlameprobeError
from ..plan.whole_plan import Plan
from ..rig.connections import simulation_of
from .start import run_plan

_MOST_REHEARSALS = 6
_SAMPLES_IN_ALL = 100_000


def as_expected(plan: Plan) -> Plan:
    """The plan without rehearsed faults, and with what it states filled into the gaps of its [simulation] table."""
    model, pressures = simulation_of(plan), plan.conditions.partial_pressures_Pa()
    changes: dict[str, object] = {"faults": []}
    if any(pressures) and not plan.simulation.model_fields_set & {"k", "medium"}:
        changes["medium"] = "real-gas"
    return replace(plan, simulation=model.model_copy(update=changes))


def revised(plan: Plan, positions_m: Sequence[float], samples: int) -> Plan:
    """The plan with other positions and a fixed dwell. Its reference position stays."""
    tables = plan.tables
    positions = sorted({*positions_m, *([tables.reference.position] if tables.reference else [])})
    inward = tables.sequence.positions[0] > tables.sequence.positions[-1]
    sequence = tables.sequence.model_copy(update={"positions": positions[::-1] if inward else positions})
    sampling = tables.sampling.model_copy(update={"samples": samples, "target_error": None, "most_samples": None})
    return replace(plan, tables=tables.model_copy(update={"sequence": sequence, "sampling": sampling}))


def rehearse(plan: Plan, folder: Path) -> list[Path]:
    """Run files of the plan with different noise: several for a short plan, one for a long one."""
    paths = []
    for seed in range(min(max(_SAMPLES_IN_ALL // plan.most_samples, 1), _MOST_REHEARSALS)):
        outcome = run_plan(plan, folder / f"{seed}.h5", simulate=True, seed=seed, in_process=True)
        if outcome.status != "complete":
            raise FlameprobeError(f"{plan.where}: the rehearsal is {outcome.status}: {outcome.reason}")
        paths.append(outcome.path)
    return paths
