"""Right diagrams of awkward models pass without a complaint, and true doubts stay visible."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bifur
from bifur import Axis, Branch, Model, Result, Scenario
from bifur.result.labels import End, Kind
from tests.detector import faults
from tests.detector.diagrams import R2, diagram, oscillator, with_a
from tests.detector.faults import caught, complaints


def by_hand(equations, p, state, stable, labels=()):
    """A branch from closed forms, with labels as (type, index), from an interrupted run."""
    branch = Branch(
        kind=Kind.EQUILIBRIUM,
        ends=(End.RANGE, End.RANGE),
        parameters={"p": p},
        state={name: state.get(name, 0.0) + 0 * p for name in equations},
        stable=stable,
    )
    scenario = Scenario(Model(equations, {"p": p[0]}), Axis("p", (p.min(), p.max())))
    points = tuple(faults.label_at(branch, index, type) for type, index in labels)
    return Result(scenario=scenario, branches=(branch,), points=points, interrupted=True)


GRID = np.arange(-20, 21) / 20  # sample 20 is zero


@pytest.mark.parametrize(
    ("equations", "span", "kinks"),
    [
        ({"y": "p - y*abs(1 - y)"}, (-0.5, 0.5), [0]),  # Stommel's box
        ({"x": "max(0, p - 2*y) - x", "y": "max(0, 1 - 2*x) - y"}, (0.1, 3), [0.5, 2]),
        ({"x": "p - x + 2*max(-1, min(1, x))"}, (-2, 2), [-1, 1]),
        ({"x": "p - abs(1e6*x - 3)", "y": "1e9*x - y"}, (-1, 1), [0]),
        # McKean's neuron, whose field jumps
        ({"v": "heaviside(v - 0.25) - v - w + p", "w": "0.1*(v - w/2)"}, (-1, 2), [-0.25, 0.75]),
    ],
)
def test_kinks(equations, span, kinks):
    checked = bifur.run(Model(equations, {"p": span[1] / 2}), "p", span)
    assert complaints(checked) == set()
    assert sorted(point["p"] for point in checked.points_of("KINK")) == pytest.approx(
        kinks, abs=1e-7
    )


def test_a_fold_that_is_also_a_hopf_point():
    """In Rössler's system with a = b, both are at c = 2a."""
    rossler = {"x": "-y - z", "y": "x + 0.2*y", "z": "0.2 + z*(x - p)"}
    z = 1 + GRID / 2
    state = {"x": 0.2 * z, "y": -z, "z": z}
    labels = [("LP", 20), ("H", 20)]
    result = by_hand(rossler, 0.2 * (z + 1 / z), state, z < 0, labels)
    assert complaints(bifur.check(result)) == set()


def test_pairs_that_cross_at_once_in_opposite_directions():
    equations = oscillator("p") | oscillator("-p", 1.7, "uv")
    result = by_hand(equations, GRID, {}, GRID > 2, [("H", 20)])
    assert complaints(bifur.check(result)) == set()
    assert caught(faults.without(result, "H")) == {("missed", "H")}


def test_two_hopf_points_inside_one_step_are_both_missed():
    result = by_hand(oscillator("1e-6 - (p - 0.02)^2"), GRID, {}, GRID < 2)
    findings = bifur.check(result).findings
    assert [(f.problem, f.type) for f in findings] == [("missed", "H")] * 2
    assert [f.parameters["p"] for f in findings] == pytest.approx([0.019, 0.021], abs=1e-8)


def test_a_neutral_saddle_is_no_hopf_point():
    result = by_hand({"x": "(1 + p/2)*x", "y": "-y"}, GRID, {}, GRID > 2, [("H", 20)])
    assert caught(result) == {("refuted", "H")}
    assert complaints(bifur.check(faults.without(result, "H"))) == set()


def test_a_double_eigenvalue_is_one_point():
    result = by_hand({"x": "p*x - x^3", "y": "p*y - y^3"}, GRID, {}, GRID < 0, [("BP", 20)])
    assert complaints(bifur.check(faults.relabelled(result, "BP", multiplicity=2))) == set()
    assert caught(result) == {("refuted", "BP")}


@settings(max_examples=25)
@given(*[st.integers(-8, 8).map(lambda k: 10.0**k)] * 4)
def test_verdicts_do_not_depend_on_units(x, y, p, time):
    equations = {"x": f"{x * time}*(p/{p} - (x/{x})^2)", "y": f"{time}*({y}*x/{x} - 3*y)"}
    state = {"x": x * GRID, "y": y * GRID / 3}
    result = by_hand(equations, p * GRID**2, state, GRID > 0, [("LP", 20)])
    assert complaints(bifur.check(result)) == set()
    assert caught(faults.moved_along(result, "LP", 1)) == {("refuted", "LP"), ("missed", "LP")}


def test_a_branch_that_blows_up_does_not_blunt_the_check():
    p = np.geomspace(1e-10, 1, 200)
    result = by_hand({"x": "1 - p*x"}, p, {"x": 1 / p}, p > 0)
    assert complaints(bifur.check(result)) == set()
    planted = faults.with_sample_moved(result, result.branches[0], 198, "x", 0.5)
    assert caught(planted) == {("solution", None)}


def test_a_long_chain():
    """The modes of u_t = u_xx + p u on 160 nodes, by the sparse methods."""
    u = ["0", *(f"u{k}" for k in range(160)), "0"]
    chain = {
        b: f"161^2*({a} - 2*{b} + {c}) + p*{b}" for a, b, c in zip(u, u[1:], u[2:], strict=False)
    }
    modes = (2 * 161 * np.sin(np.array([1, 2]) * np.pi / 322)) ** 2
    p = np.sort([*np.linspace(1, 50, 12), modes[0]])
    checked = bifur.check(by_hand(chain, p, {}, p < modes[0], [("BP", p.searchsorted(modes[0]))]))
    assert complaints(checked) == {("missed", "BP")}
    assert checked.findings[0].parameters["p"] == pytest.approx(modes[1], rel=1e-8)


@pytest.mark.parametrize("name", ["fear_effect_alpha", "stage_structure_A"])
def test_bundled_scenarios_leave_no_doubt(name):
    assert complaints(bifur.run(name)) == set()


def test_a_wrong_flag_on_a_nearly_neutral_cycle_does_not_pass():
    result = diagram(oscillator(f"1e-4*(p - {R2})"), (-1, 1), cycles=True, equilibrium={})
    assert complaints(bifur.check(result)) == set()
    (family,) = result.branches_of("cycle")
    k = int(np.searchsorted(family["p"], 1e-4))  # the multiplier is about 1 - 1e-7
    assert complaints(bifur.check(faults.with_flag_flipped(result, family, k))) == {
        ("unresolved", None)
    }


def test_centres_stay_in_doubt():
    lotka_volterra = {"x": "x*(p - y)", "y": "y*(x - 1)"}
    checked = bifur.check(by_hand(lotka_volterra, GRID + 2, {"x": 1, "y": GRID + 2}, GRID > 2))
    assert checked.ok
    assert complaints(checked) == {("unresolved", None)}


def test_an_earlier_verdict_counts_for_nothing():
    checked = bifur.check(faults.with_model(with_a("H"), c=0.1))
    mended = replace(checked, scenario=with_a("H").scenario)
    assert not mended.ok
    assert complaints(bifur.check(mended)) == set()


def test_a_flat_fold_is_held_to_its_parameter():
    x = GRID + 5e-4
    result = by_hand({"x": "p - x^4"}, x**4, {"x": x}, x > 0, [("LP", 20)])
    assert complaints(bifur.check(result)) == set()
    assert caught(faults.moved_along(result, "LP", 1)) == {("refuted", "LP"), ("missed", "LP")}


def test_a_side_branch_whose_eigenvalue_touches_zero_to_fourth_order():
    """Three coupled cells, on the branch x = -z, y = 0 through their double branch point."""
    cells = {u: f"p*{u} - {u}^3 + 0.2*(x + y + z - 3*{u})" for u in "xyz"}
    x = GRID / 2 * np.where(GRID < 0, 3, 1)
    result = by_hand(cells, 0.6 + x**2, {"x": x, "z": -x}, x**2 > 0.6, [("BP", 20)])
    checked = bifur.check(faults.relabelled(result, "BP", multiplicity=2))
    assert all(abs(finding.parameters["p"] - 0.6) > 0.1 for finding in checked.findings)
    assert checked["BP1"].check != "refuted"


@pytest.mark.parametrize(
    ("equations", "start"),
    [
        ({"x": "x*(1 - p*x - y)", "y": "y*(x - 1)"}, {"x": 1.0, "y": 0.5}),
        ({"x": "y", "y": "p*(1 - x^2)*y - x"}, {"x": 0.0, "y": 0.0}),
    ],
)
def test_the_cycles_around_a_centre_are_called_a_vertical_branch(equations, start):
    """At p = 0, Lotka-Volterra and van der Pol have a first integral."""
    checked = bifur.run(Model(equations, {"p": 0.5}), "p", (-0.5, 0.9), start=start)
    assert {f.problem for f in checked.findings}.isdisjoint({"stability", "missed"})
    (finding,) = [f for f in checked.findings if "vertical" in f.message and "cycles" in f.message]
    assert finding.problem == "unresolved"
    assert finding.parameters["p"] == pytest.approx(0, abs=1e-9)
    assert "neither attract nor repel" in finding.message
