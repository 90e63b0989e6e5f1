"""A prediction beside a measured traverse: whether they differ, and in which stretch of the ray."""

from dataclasses import dataclass, field
from itertools import combinations, pairwise

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import chdtrc, ndtr

from ...physics.constants import Array
from ...physics.formatting import in_mm
from ...physics.measurement import Measurement
from ..traverse.calibrated import Traverse
from .model_ray import ModelRay

SIGNIFICANT_P = 0.01
"""A difference counts if the uncertainties would give one as large less often than this."""
_STANDS_OUT = 3.0
"""Many stretches are tried, so one must differ by this many uncertainties to be named."""
_LIKELIEST_CAUSE = 2.0
"""Since the model is known to differ somewhere, the most significant stretch needs only this many."""
_FAINT_END = 0.04
"""Layers at either end of a stretch that hold less than this share of its excess are not counted to it."""
_JOINS_IN = 1.5
"""A neighbouring layer that differs the same way by this many of its uncertainties belongs to the stretch."""
UNSTATED_SCATTER = 0.01
"""Readings without an uncertainty are taken to scatter by this share."""
_MODEL_FLOOR = 0.003
"""What the cells and the gas model cannot follow from one position to the next, as a share of q."""
_LOCAL_MODEL_ERROR = 0.03
"""The gas model's error in one layer beside the next, as a share of what the layer adds to q."""


@dataclass(frozen=True)
class Discrepancy:
    """A stretch in which the model emits too much (`excess_W_m2` above zero) or too little.

    Each layer's emission counts as the probe receives it at that layer's end. `model_W_m2` is the model's own.
    """

    s_from_m: float
    s_to_m: float
    excess_W_m2: Measurement
    model_W_m2: float

    @property
    def too_bright(self) -> bool:
        return self.excess_W_m2.value > 0

    @property
    def model_over_measured(self) -> Measurement | None:
        """The model's emission over what the readings ask for; None where they ask for next to none."""
        needed, u = self.model_W_m2 - self.excess_W_m2.value, self.excess_W_m2.u
        return Measurement(self.model_W_m2 / needed, self.model_W_m2 * u / needed**2) if needed > 2 * u else None


@dataclass(frozen=True)
class ModelTest:
    """`chi_square` weighs the differences with all the correlated errors of both sides, and has `len(s_m)` degrees
    of freedom. `p_value` joins its test with that of the most significant stretch.
    `differences_W_m2` are predicted less measured, at `s_m`; a dense traverse is condensed to fewer.
    """

    input: str
    traverse: Traverse = field(repr=False)
    s_m: Array = field(repr=False)
    measured_W_m2: tuple[Measurement, ...] = field(repr=False)
    differences_W_m2: tuple[Measurement, ...] = field(repr=False)
    chi_square: float
    p_value: float
    stretches: tuple[Discrepancy, ...]

    @property
    def differs(self) -> bool:
        return self.p_value < SIGNIFICANT_P

    @property
    def verdict(self) -> str:
        """The outcome in a sentence or two."""
        chance = "p < 0.001" if self.p_value < 0.001 else f"p = {self.p_value:.2g}"
        test = f"({chance}, over {len(self.s_m)} positions)"
        if not self.differs:
            return f"The model agrees with the measurement within their uncertainties {test}."
        places = [
            f"too {'much' if each.too_bright else 'little'} radiation from {in_mm(each.s_from_m, 0)} to "
            f"{in_mm(each.s_to_m, 0)}"
            for each in self.stretches
        ]
        where = f"It has {', and '.join(places)}." if places else "No one stretch of the ray accounts for that."
        return f"The model differs from the measurement {test}. {where}"


def compare_with_model(name: str, whole: Traverse, measured: Traverse, ray: ModelRay) -> ModelTest:
    """`measured` is the part of the `whole` traverse that is compared. Its positions are among the ray's."""
    rows = np.searchsorted(ray.s_m, measured.s_m)
    differences = ray.q_W_m2[rows] - measured.q_W_m2
    by_emission = _by_layer_emission(ray, rows)
    covariance = _covariance(measured, ray, rows, by_emission[0])
    chi_square = float(differences @ np.linalg.solve(covariance, differences))
    excess = _LayerExcess(differences, covariance, by_emission)
    # The chi-square finds many small differences, and hides one large one among its degrees of freedom. So the most
    # significant stretch is a second test, in which each layer counts as one more try.
    of_stretch = len(rows) * 2 * ndtr(-excess.largest_z)
    p_value = float(min(1.0, 2 * chdtrc(len(rows), chi_square), 2 * of_stretch))
    edges_m, own_W_m2 = np.append(0.0, measured.s_m).tolist(), by_emission[0].diagonal()
    stretches = [
        Discrepancy(edges_m[run.start], edges_m[run.stop], excess.total(run), float(own_W_m2[run].sum()))
        for run in (excess.runs_that_stand_out() if p_value < SIGNIFICANT_P else [])
    ]
    return ModelTest(
        name,
        whole,
        measured.s_m,
        tuple(map(Measurement, measured.q_W_m2.tolist(), measured.uncertainty("q_W_m2").tolist())),
        tuple(map(Measurement, differences.tolist(), np.sqrt(covariance.diagonal()).tolist())),
        chi_square,
        p_value,
        tuple(stretches),
    )


def _by_layer_emission(ray: ModelRay, rows: np.ndarray) -> tuple[Array, Array]:
    """What each layer (column) adds to each reading: by the model's own emission, and by some more soot's."""
    transfer, response, source = ray.transfer, ray.view.response, ray.transfer.optics.source
    in_layer = np.searchsorted(ray.s_m[rows], ray.view.places_m)[:, None] == np.arange(len(rows))
    own, of_soot = transfer.by_source(response, source), transfer.by_emission(response, source * ray.bands.per_load)
    return own[rows, 0] @ in_layer, of_soot[rows, 0] @ in_layer


def _covariance(measured: Traverse, ray: ModelRay, rows: np.ndarray, by_layer: Array) -> Array:
    """Of predicted less measured."""
    size, scatter = np.abs(measured.q_W_m2), measured.scatter("q_W_m2")
    slope = np.gradient(ray.q_W_m2, ray.s_m)[rows]
    scatter = np.where(scatter > 0, scatter, UNSTATED_SCATTER * size)
    own = scatter**2 + (slope * measured.scatter("s_m")) ** 2 + (_MODEL_FLOOR * (size + 0.02 * size.max()) + 1) ** 2
    common = [
        source.shifts.get("q_W_m2", 0.0) - slope * source.shifts.get("s_m", 0.0)
        for source in measured.sources
        if source.common
    ]
    errors = np.array([*common, *(on_q[rows] for _, on_q, _ in ray.errors), *(_LOCAL_MODEL_ERROR * by_layer.T)])
    return np.diag(own) + errors.T @ errors


class _LayerExcess:
    """The differences in the readings, traced back to the layers that emit them.

    A layer's excess raises every later reading, by less and less as the gas between absorbs it. How fast depends on
    whether it is the gas's radiation or soot's. The kind that needs less excess in all is taken, and a third of how
    the other would differ is added to the uncertainty.
    """

    def __init__(self, differences: Array, covariance: Array, by_emission: tuple[Array, Array]) -> None:
        to_layers = [_undoing(by_layer) for by_layer in by_emission]
        taken, other = sorted(to_layers, key=lambda each: float(np.abs(each @ differences).sum()))
        self.excess_W_m2, doubt = taken @ differences, (taken - other) @ differences / 3
        self.covariance = taken @ covariance @ taken.T + np.outer(doubt, doubt)
        self.own_z = self.excess_W_m2 / np.sqrt(self.covariance.diagonal())
        runs = [slice(first, beyond) for first, beyond in combinations(range(len(differences) + 1), 2)]
        with_z = [(run, total.value / total.u) for run in runs for total in [self.total(run)]]
        self._runs = sorted(with_z, key=lambda pair: -abs(pair[1]))
        self.largest_z = abs(self._runs[0][1])

    def total(self, run: slice) -> Measurement:
        """The excess of a run of layers, in W/m2."""
        return Measurement(float(self.excess_W_m2[run].sum()), float(np.sqrt(self.covariance[run, run].sum())))

    def runs_that_stand_out(self) -> list[slice]:
        """Runs of layers with a significant excess of one sign, from the target outwards."""
        signs = self._most_significant_runs()
        for order in (range(len(signs) - 1), range(len(signs) - 1, 0, -1)):
            for layer in order:
                beside = layer + order.step
                if not signs[beside] and signs[layer] * self.own_z[beside] > _JOINS_IN:
                    signs[beside] = signs[layer]
        starts = np.flatnonzero(np.diff(signs, prepend=0, append=0)).tolist()
        return [self._without_faint_ends(slice(first, beyond)) for first, beyond in pairwise(starts) if signs[first]]

    def _most_significant_runs(self) -> Array:
        """Marks the most significant run with its sign, then the next among the layers that are left, and so on."""
        signs = np.zeros(len(self.own_z))
        for run, z in self._runs:
            same_way = np.sign(z) * self.own_z[run]
            is_one_stretch = min(same_way[0], same_way[-1]) > _JOINS_IN / 3 and same_way.min() > -_STANDS_OUT
            if abs(z) > (_STANDS_OUT if signs.any() else _LIKELIEST_CAUSE) and is_one_stretch and not signs[run].any():
                signs[run] = np.sign(z)
        return signs

    def _without_faint_ends(self, run: slice) -> slice:
        so_far = np.append(0.0, np.cumsum(self.excess_W_m2[run])) / self.excess_W_m2[run].sum()
        first, beyond = np.argmax(so_far > _FAINT_END) - 1, np.argmax(so_far >= 1 - _FAINT_END)
        return slice(run.start + int(first), run.start + int(beyond))


def _undoing(by_layer: Array) -> Array:
    """The matrix from differences in the readings to each layer's excess, as the reading at its end shows it."""
    own = by_layer.diagonal()
    emits = own > 1e-9 * max(own.max(), 1e-30)
    carried_on = np.where(emits, by_layer / np.where(emits, own, 1.0), 1.0)
    return solve_triangular(np.tril(carried_on), np.eye(len(own)), lower=True)
