import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

from flameprobe.cli import main

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=50, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def lines(self):
        return [json.loads(line) for line in self.out.splitlines()]

    @property
    def json(self):
        (only,) = self.lines
        return only


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs the command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        code = main([str(argument) for argument in arguments])
        return Outcome(code, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def known():
    """The folder of computed traverses with known answers."""
    return Path(__file__).parent / "data" / "traverses"


class GreyFurnace:
    """A grey ray by the closed-form integral of the transfer equation. It shares no code with the product."""

    SIGMA = 5.670374419e-8
    S_M = np.array([5, 10, 20, 30, 40, 50, 75, 100, 125, 150, 200, 250, 300, 350, 400, 450, 500]) / 1e3

    def __init__(self, folder):
        self.folder = folder

    def q(self, s_m=S_M, k=0.31, gas_K=1506.0, layer_m=0.152, behind_W_m2=SIGMA * 300**4):
        """k and gas_K are numbers or functions of S."""
        edges = np.linspace(0, max(s_m), 4001)
        middles = (edges[1:] + edges[:-1]) / 2
        k, gas_K = (value(middles) if callable(value) else value + 0 * middles for value in (k, gas_K))
        recovered = np.sin(np.pi / 2 * np.clip(middles / layer_m, 0, 1)) if layer_m else 1.0
        depth = np.append(0, np.cumsum(k * np.diff(edges)))
        emitted = np.cumsum(self.SIGMA * (300 + (gas_K - 300) * recovered) ** 4 * np.diff(np.exp(depth)))
        return np.interp(s_m, edges, np.exp(-depth) * (behind_W_m2 + np.append(0, emitted)))

    def table(self, name="table.csv", s_m=S_M, q=None, gas_K=1506.0, noise=0.002, seed=0, columns=(), **gas):
        q = self.q(s_m, gas_K=gas_K, **gas) if q is None else np.asarray(q)
        u = noise * q + 5 * bool(noise)
        table = {"S (m)": s_m, "q (W/m2)": q + u * np.random.default_rng(seed).standard_normal(len(q))}
        table |= {"u_q (W/m2)": u} if noise else {}
        table |= {"T (K)": gas_K(s_m) if callable(gas_K) else gas_K + 0 * q} if gas_K is not None else {}
        table |= dict(columns)
        rows = np.column_stack(np.broadcast_arrays(*table.values()))
        np.savetxt(self.folder / name, rows, "%.9g", ",", header=",".join(table), comments="")
        return self.folder / name


@pytest.fixture
def grey(tmp_path):
    return GreyFurnace(tmp_path)
