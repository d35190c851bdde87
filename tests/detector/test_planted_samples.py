"""Samples that are no solutions, are off their curve, or have the wrong stability."""

import numpy as np
import pytest

import bifur
from tests.detector import faults
from tests.detector.diagrams import with_a
from tests.detector.faults import caught, complaints


def sample(kind, *recipe):
    result = with_a(*recipe)
    branch = result.branches_of(kind)[0]
    return result, branch, faults.far_from_labels(result, branch)


@pytest.mark.parametrize(
    ("kind", "recipe"),
    [("equilibrium", "LP"), ("cycle", "LPC"), ("cycle", "NS"), ("fold", "BT"), ("hopf", "HH")],
)
def test_one_wrong_stability_flag(kind, recipe):
    result, branch, k = sample(kind, recipe)
    checked = bifur.check(faults.with_flag_flipped(result, branch, k))
    assert not checked.ok
    assert complaints(checked) == {("stability", None)}
    assert checked.findings[0].parameters["p"] == branch["p"][k]


@pytest.mark.parametrize("type", ["LP", "LPC"])
def test_a_requested_point_with_the_wrong_stability(type):
    result = with_a(type)
    planted = faults.relabelled(result, "UZ", stable=not faults.first(result, "UZ").stable)
    assert caught(planted) == {("refuted", "UZ")}


def test_a_change_of_stability_that_neither_label_nor_flags_show():
    result, branch, _ = sample("cycle", "PD")
    planted = faults.with_branch(result, branch, stable=np.ones(len(branch), dtype=bool))
    assert caught(faults.without(planted, "PD")) == {("missed", "PD"), ("stability", None)}


@pytest.mark.parametrize(
    ("kind", "recipe", "name"), [("equilibrium", "LP", "x"), ("cycle", "LPC", "p")]
)
def test_a_sample_that_is_no_solution(kind, recipe, name):
    planted = faults.with_sample_moved(*sample(kind, recipe), name, 0.01)
    assert caught(planted) == {("solution", None)}


@pytest.mark.parametrize("recipe", ["LPC", "NS"])
def test_a_wrong_period(recipe):
    assert caught(faults.with_period_scaled(*sample("cycle", recipe), 1.002)) == {
        ("solution", None)
    }


def test_a_label_with_a_wrong_period():
    planted = faults.relabelled(with_a("LPC"), "LPC", period=2 * np.pi * 1.0001)
    assert caught(planted) == {("refuted", "LPC")}


def test_a_wrong_maximum():
    result, branch, k = sample("cycle", "LPC")
    highs = {**branch.max, "x": faults.altered(branch.max["x"], k, lambda x: 1.1 * x)}
    assert caught(faults.with_branch(result, branch, max=highs)) == {("solution", None)}


CURVES = [
    ("fold", ("CP",)),
    ("hopf", ("GH",)),
    ("cycle_fold", ("GH", True)),
    ("doubling", ("doubling",)),
    ("torus", ("torus",)),
]


@pytest.mark.parametrize(("kind", "recipe"), CURVES)
def test_one_sample_off_its_curve(kind, recipe):
    """On the last three and on the Hopf curve, it is still a solution of the equations."""
    result, branch, k = sample(kind, *recipe)
    assert complaints(bifur.check(result)) == set()
    assert caught(faults.with_sample_moved(result, branch, k, "p", 0.01)) == {("solution", None)}


def test_a_fold_curve_with_a_sample_that_is_an_ordinary_equilibrium():
    result, branch, k = sample("fold", "CP")
    planted = faults.with_sample_moved(result, branch, k, "q", 0.02)
    planted = faults.with_sample_moved(
        planted, planted.branches[branch.id], k, "p", -0.02 * branch["x"][k]
    )
    assert caught(planted) == {("solution", None)}
