"""Published and independently computed diagrams, in tests/data/reference.

Each case is a scenario, and beside it the known points. For the types under "complete" the list is
whole; any further LP, H or BP must prove itself by the equations.
"""

import itertools
import json
import math
import re
from pathlib import Path

import numpy as np
import pytest

import bifur

CASES = sorted((Path(__file__).parents[1] / "data" / "reference").rglob("*.toml"))
OF_EQUILIBRIA = ("LP", "H", "BP")


@pytest.fixture(scope="module", params=CASES, ids=lambda path: f"{path.parent.name}/{path.stem}")
def case(request):
    return bifur.run(request.param), json.loads(request.param.with_suffix(".json").read_text())


def test_the_run_is_sound(case):
    result, _ = case
    assert result.ok, (result.findings, result.points)
    assert [p for p in result.points if p.check != "confirmed"] == []


def test_every_known_point_is_found_with_its_values(case):
    result, reference = case
    for known in reference["points"]:
        found = [point for point in result.points if is_the_point(result, point, known)]
        assert found, f"missing: {known}"
        assert min((differences(point, known) for point in found), key=len) == [], known


def test_no_point_is_invented_or_repeated(case):
    result, reference = case
    for point in result.points:
        if not any(is_the_point(result, point, known) for known in reference["points"]):
            assert point.type not in reference["complete"], point
            assert point.type not in OF_EQUILIBRIA or point.type in true_labels(result, point)
    pairs = itertools.combinations(result.points, 2)
    assert [pair for pair in pairs if coincide(result, *pair)] == []


def test_samples_are_equilibria_of_the_stated_stability(case):
    result, _ = case
    axis = result.scenario.continuation
    for branch in result.branches_of("equilibrium"):
        values = branch[axis.parameter]
        assert axis.range[0] <= values.min() <= values.max() <= axis.range[1]
        residuals, derivatives = linearised(result, {**branch.state, **branch.parameters})
        assert residuals.max() < 1e-7
        growth = np.linalg.eigvals(derivatives[:, :, :-1]).real.max(axis=1)
        clear = np.abs(growth) > 1e-4
        assert branch.stable[clear].tolist() == (growth[clear] < 0).tolist()


def agree(found, known, tolerance):
    return all(
        abs(found.get(name, math.nan) - value) <= tolerance * max(1, abs(value))
        for name, value in known.items()
    )


def is_the_point(result, point, known):
    return (
        point.type == known["type"]
        and known.get("kind") in (None, result.branches[point.branch].kind)
        and agree(point.parameters, known["parameters"], known["tolerance"])
        and agree(point.state, known.get("state", {}), 1e-6)
    )


def differences(point, known):
    wrong = [
        side
        for side in ("min", "max")
        if not agree(getattr(point, side), known.get(side, {}), 1e-4)
    ]
    if "period" in known and point.period != pytest.approx(known["period"], rel=1e-6, abs=1e-6):
        wrong.append("period")
    if known.get("stable", point.stable) != point.stable:
        wrong.append("stable")
    for name, value in known.get("coefficients", {}).items():
        found = point.coefficients.get(name, math.nan)
        # The signs of a and b depend on which way an eigenvector points.
        if (abs(found) if name in ("a", "b") else found) != pytest.approx(value, rel=1e-3, abs=0):
            wrong.append(name)
    return wrong


def coincide(result, one, other):
    kinds = {result.branches[point.branch].kind for point in (one, other)}
    if one.type != other.type or (one.type == "UZ" and len(kinds) > 1):
        return False
    if not agree(one.parameters, other.parameters, 1e-8):
        return False
    if one.min and other.min:
        return agree(one.min, other.min, 1e-4) and agree(one.max, other.max, 1e-4)
    return agree(one.state, other.state, 1e-5)


def true_labels(result, point):
    (residual,), (derivatives,) = linearised(result, {**point.state, **point.parameters})
    floor = 1e-7 * max(1, np.linalg.norm(derivatives, 2))
    labels = set()
    if np.linalg.norm(derivatives, -2) < floor:
        labels.add("BP")
    elif np.linalg.norm(derivatives[:, :-1], -2) < floor:
        labels.add("LP")
    for value in np.linalg.eigvals(derivatives[:, :-1]):
        if value.imag > 1e-6 and abs(value.real) < 1e-7 * max(1, abs(value)):
            labels.add("H")
    return labels if residual < 1e-8 else set()


def linearised(result, columns):
    """The relative residual and [f_x f_p] at each sample, by NumPy and complex steps."""
    model = result.model
    names = [*model.variables, result.scenario.continuation.parameter]
    values = {**model.parameters, **columns}
    z = np.column_stack([values[name] for name in names])
    stepped = z[:, None, :] + 1e-30j * np.eye(len(names))
    values |= {name: stepped[:, :, k] for k, name in enumerate(names)}
    formulas = (
        re.sub(r"\b([A-Za-z]\w*)\b(?!\()", r"values['\1']", formula).replace("^", "**")
        for formula in model.equations.values()
    )
    f = np.stack([eval(formula, {**vars(np), "values": values}) for formula in formulas], axis=1)
    derivatives = f.imag * 1e30
    sizes = 1 + (np.abs(derivatives) @ np.abs(z)[:, :, None])[:, :, 0]
    return (np.abs(f.real[:, :, 0]) / sizes).max(axis=1), derivatives
