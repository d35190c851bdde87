"""Where branches start and end, and that each is traced once."""

import math

import numpy as np
import pytest
from pytest import approx

from bifur.curves.base import Settings
from bifur.engines.native import NativeEngine
from bifur.result.labels import Kind
from bifur.result.seeds import Seed
from tests.curves.equilibria.diagrams import (
    assert_labels,
    diagram,
    ends,
    oscillator,
    places,
    scenario,
)

POSITIVE = (0, math.inf)
PREDATION = {"x": "x*(1 - x/p) - x*y/(1 + x)", "y": "y*(x/(1 + x) - 0.4)"}


@pytest.mark.parametrize(("width", "height"), [(1, 1), (1e-3, 1e-3), (1, 1e-3), (1e-3, 1)])
def test_an_isola_closes_and_is_traced_once(width, height):
    equations = {"x": f"1 - ((x - 2)/{height})^2 - (p/{width})^2"}
    result = diagram(equations, (-2, 3), [2 + height], [2 - height], at=0, report_at=[width / 2])
    assert_labels(result, LP=[-width, width])
    assert ends(result) == [("closed", "closed")]
    (branch,) = result.branches
    angle = np.unwrap(np.arctan2((branch["x"] - 2) / height, branch["p"] / width))
    assert abs(angle[-1] - angle[0]) == approx(2 * np.pi)
    assert len(result.points_of("UZ")) == 2


def test_a_figure_of_eight_passes_its_own_crossing():
    result = diagram({"x": "p^2*(1 - p^2) - x^2"}, (-2, 2), [0.43], at=0.5)
    assert_labels(result, LP=[-1, 1], BP=[0])
    assert ends(result) == [("closed", "closed")]


def test_a_loop_between_two_pitchforks():
    result = diagram({"x": "x*(1 - p^2 - x^2)"}, (-2, 3), [0])
    assert_labels(result, BP=[-1, 1])
    assert ends(result) == [("closed", "closed"), ("range", "range")]


def test_a_helix_does_not_close():
    equations = {"x": "cos(z) - p", "y": "sin(z) - y", "z": "0.001*z - x"}
    bounds = {"z": (-1, 20)}
    result = diagram(equations, (-2, 2), [0.001, 0.84, 1], at=math.cos(1), bounds=bounds)
    assert places(result, "LP", "z") == approx(np.pi * np.arange(7), abs=1e-7)
    assert ends(result) == [("bound", "bound")]


@pytest.mark.parametrize(
    ("equations", "label", "branches"),
    [
        pytest.param({"x": "p - x^2"}, "LP", 1, id="fold"),
        pytest.param(oscillator("p - R"), "H", 1, id="Hopf"),
        pytest.param({"x": "x*(p - x)"}, "BP", 2, id="transcritical"),
        pytest.param({"x": "x*(p - x^2)"}, "BP", 2, id="pitchfork"),
    ],
)
@pytest.mark.parametrize("span", [(-1, 1), (0, 1)], ids=["inside", "at the edge"])
def test_a_start_at_a_special_point(equations, label, branches, span):
    result = diagram(equations, span, [0] * len(equations), at=0)
    assert_labels(result, **{label: [0]})
    assert ends(result) == [("range", "range")] * branches
    assert not result.warnings


@pytest.mark.parametrize("inside", [1e-7, -1e-7])
def test_a_point_just_inside_the_range_counts_and_one_just_outside_does_not(inside):
    hopf = diagram(oscillator("p - 1 - R"), (0, 1 + inside), [0, 0])
    assert_labels(hopf, **({"H": [1]} if inside > 0 else {}))
    fold = diagram({"x": "1 - p - x^2"}, (0, 1 + inside), [1])
    assert_labels(fold, **({"LP": [1]} if inside > 0 else {}))
    assert fold.branches[0]["x"].min() == approx(-1 if inside > 0 else 1e-7**0.5, rel=1e-6)


@pytest.mark.parametrize(
    "guesses", [[], [[3, 0]], [[0.7, 1.3]], [[0.7, 1.3], [3, 0], [0.6, 1.2]]], ids=str
)
def test_predator_and_prey_within_their_bounds(guesses):
    result = diagram(PREDATION, (0.1, 4), *guesses, at=3, bounds={"x": POSITIVE, "y": POSITIVE})
    assert_labels(result, BP=[2 / 3], H=[7 / 3])
    assert result["BP1"]["y"] == 0
    extinct = [] if guesses else [("range", "range")]
    assert ends(result) == [("bound", "range"), ("range", "range"), *extinct]
    assert all((branch["y"] >= 0).all() for branch in result.branches)
    assert not result.warnings


def test_a_branch_stops_exactly_at_a_bound_and_shows_nothing_beyond():
    result = diagram({"x": "p + x - x^3"}, (-1, 1), [-1.3], bounds={"x": (-2, 0.5)})
    assert_labels(result, LP=[2 / 27**0.5])
    (branch,) = result.branches
    assert branch.ends == ("range", "bound")
    assert (branch["x"][-1], branch["p"][-1]) == approx((0.5, -0.375), abs=1e-9)


def test_a_fold_on_a_bound_is_reported():
    result = diagram({"x": "p - x^2"}, (-1, 1), [1], at=1, bounds={"x": POSITIVE})
    assert_labels(result, LP=[0])
    assert ends(result) == [("bound", "range")]


def test_a_hopf_point_on_a_bound_is_reported():
    equations = oscillator("z - R") | {"z": "0.3 - p - z"}
    result = diagram(equations, (-1, 1), [0, 0, 1.3], bounds={"z": POSITIVE})
    assert_labels(result, H=[0.3])
    assert ends(result) == [("bound", "range")]


def test_a_branch_that_lies_in_a_bound_keeps_its_points():
    equations = {"x": "p + x - x^3 - y", "y": "y*(x - 5)"}
    result = diagram(equations, (-1, 1), [-1.3, 0], bounds={"y": POSITIVE})
    assert_labels(result, LP=[-2 / 27**0.5, 2 / 27**0.5])
    assert ends(result) == [("range", "range")]
    assert not result.branches[0]["y"].any()


def test_half_a_pitchfork_within_a_bound():
    result = diagram({"x": "x*(p - x^2)"}, (-1, 1), [0], bounds={"x": POSITIVE})
    assert_labels(result, BP=[0])
    assert ends(result) == [("bound", "range"), ("range", "range")]


def test_a_branch_that_only_nears_a_bound_goes_on():
    result = diagram({"x": "exp(-p) - x"}, (0, 40), [1], bounds={"x": POSITIVE})
    assert ends(result) == [("range", "range")]


@pytest.mark.parametrize(
    ("formula", "end"),
    [("1 - p*x", "unbounded"), ("sqrt(p) - x", "not_finite"), ("p - sqrt(x)", "not_finite")],
)
def test_an_early_end_is_named_and_warned_of(formula, end):
    result = diagram({"x": formula}, (-1, 1), [1], at=1)
    assert_labels(result)
    (branch,) = result.branches
    assert branch.ends == (end, "range")
    assert branch["p"][0] == approx(0, abs=1e-3)
    (warning,) = result.warnings
    assert branch.ends[0].remedy in warning


def test_a_nonlinear_conserved_quantity_is_named_as_the_reason_for_no_branch():
    result = diagram({"x": "y*(y - p*x)", "y": "x*(p*x - y)"}, (1, 2), [1, 1])
    assert not result.branches
    assert not result.ok
    (warning,) = result.warnings
    assert "conserved quantity" in warning


def test_the_limit_on_steps_is_an_early_end():
    engine = NativeEngine(scenario({"x": "p - x"}, (0, 1)), Settings(longest_step=1e-6))
    trace = engine.trace(Seed(kind=Kind.EQUILIBRIUM, parameters={"p": 0.0}, state=np.zeros(1)))
    assert trace.branch.ends == ("range", "step_limit")


def test_a_guess_that_leads_nowhere_is_passed_over():
    result = diagram({"x": "p + x^2"}, (1, 2), [0.5])
    assert not result.ok and "Start 1 is passed over" in result.warnings[0]


def test_a_hill_function_with_a_free_exponent_has_one_branch():
    """Goodwin's loop: the secant condition puts the Hopf point at a gain of 8, here p/2."""
    equations = {"x": "2/(1 + z^p) - x", "y": "x - y", "z": "y - z"}
    result = diagram(equations, (1, 20), bounds=dict.fromkeys(equations, POSITIVE))
    assert_labels(result, H=[16])
    assert ends(result) == [("range", "range")]
    assert not result.warnings


def test_a_pendulum_goes_round_once():
    result = diagram({"x": "y", "y": "p - sin(x) - y/2"}, (-1.5, 1.5))
    assert_labels(result, LP=[-1, 1])
    assert ends(result) == [("closed", "closed")]


@pytest.mark.parametrize(
    ("equations", "labels"),
    [
        ({"x": "p*exp(x) - x"}, {"LP": [np.exp(-1)]}),
        ({"S": "0.02 - p*S*I - 0.02*S", "I": "p*S*I - 0.12*I", "R": "I/10 - R/50"}, {"BP": [0.12]}),
    ],
)
def test_a_branch_that_runs_off_at_the_end_of_the_range_has_no_folds_there(equations, labels):
    result = diagram(equations, (0, 1), at=0.2)
    assert_labels(result, **labels)
    assert ("range", "unbounded") in ends(result)
