"""A homoclinic curve is measured against the loop itself, and not against a nearby cycle."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import bifur
from bifur import Axis, Model, Scenario, Start
from bifur.result.labels import End, Kind
from tests.detector import faults
from tests.detector.faults import complaints

# The cycles are the curves on which the energy is p - q, up to the loop at p = q.
MODEL = Model({"x": "y", "y": "x - x^2 - y*(y^2/2 - x^2/2 + x^3/3 - p + q)"}, {"p": -0.3, "q": 0})


@cache
def diagram():
    scenario = Scenario(
        MODEL,
        Axis("p", (-0.3, 0.2), [-4e-3, -1e-5]),
        starts=[Start(equilibrium={"x": 1.0, "y": 0.0})],
        two_parameter=Axis("q", (-0.1, 0.1), [0.05]),
    )
    return bifur.run(scenario, check=False)


def test_the_true_curve_is_confirmed():
    checked = bifur.check(diagram())
    assert complaints(checked) == set()
    (curve,) = checked.branches_of("homoclinic")
    (point,) = (p for p in checked.points if p.branch == curve.id and p["q"] == 0.05)
    assert point["p"] == pytest.approx(0.05, abs=1e-7)
    assert point.check_distance < 1e-7


@pytest.mark.parametrize("gap", [4e-3, 1e-5])
def test_ordinary_cycles_are_no_homoclinic_curve(gap):
    """One cycle solves the equations all along the line p = q - gap."""
    result = diagram()
    (family,) = result.branches_of("cycle")
    (curve,) = result.branches_of("homoclinic")
    q = np.linspace(0, 0.1, 5)
    rows = np.full(len(q), np.abs(family["p"] + gap).argmin())
    false = replace(
        curve,
        kind=Kind.HOMOCLINIC,
        ends=(End.RANGE, End.RANGE),
        parameters={"p": q - gap, "q": q},
        orbits=tuple(family.orbits[k] for k in rows),
        min={name: values[rows] for name, values in family.min.items()},
        max={name: values[rows] for name, values in family.max.items()},
        coefficients={},
        **{
            name: getattr(family, name)[rows]
            for name in ("stable", "period", "multipliers", "multiplier_error")
        },
    )
    branches = tuple(false if branch is curve else branch for branch in result.branches)
    points = (*(p for p in result.points if p.branch != curve.id), faults.label_at(false, 2, "UZ"))
    checked = bifur.check(replace(result, branches=branches, points=points))
    assert checked.points[-1].check == "refuted"
    assert checked.points[-1].check_distance == pytest.approx(gap / 2**0.5, rel=0.2)
    assert (("solution", None) in complaints(checked)) == (gap > 1e-3)
