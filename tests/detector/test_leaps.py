"""A multiplier that is below -1 at one sample and above +1 at the next has crossed twice."""

import numpy as np
import pytest
from scipy.special import mathieu_a

import bifur
from bifur import Axis, Branch, Model, Orbit, Result, Scenario
from bifur.result.labels import End, Kind
from tests.detector.diagrams import CIRCLE


def test_a_stable_band_that_is_far_narrower_than_a_step():
    """Mathieu's equation with a = 4p and q = 50, driven by the unit circle."""
    equations = CIRCLE | {"u": "v", "v": "(25*x - p)*u"}
    band = mathieu_a(1, 50) / 4
    p, angles = band + np.linspace(-0.43, 0.57, 11), np.linspace(0, 2 * np.pi, 121)
    circle = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles, 0 * angles])
    circle[-1] = circle[0]
    extents = dict(zip(equations, np.outer([1, 1, 0, 0], np.ones(len(p))), strict=True))
    family = Branch(
        kind=Kind.CYCLE,
        ends=(End.RANGE, End.RANGE),
        parameters={"p": p},
        stable=np.zeros(len(p), dtype=bool),
        period=np.full(len(p), 2 * np.pi),
        min={name: -extent for name, extent in extents.items()},
        max=extents,
        orbits=(Orbit(2 * np.pi, np.linspace(0, 1, 21), circle),) * len(p),
    )
    scenario = Scenario(Model(equations, {"p": p[0]}), Axis("p", (p[0], p[-1])))
    findings = bifur.check(Result(scenario=scenario, branches=(family,), points=())).findings
    assert {(f.problem, f.type) for f in findings} == {("missed", "PD"), ("missed", "BPC")}
    assert [f.parameters["p"] for f in findings] == pytest.approx([band] * 2, abs=1e-4)
