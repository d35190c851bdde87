"""Every BP, H and PD owes a branch, or a reason."""

from dataclasses import replace
from functools import cache
from math import inf

import pytest

import bifur
from bifur import Axis, Model, Scenario, Start
from tests.detector import faults
from tests.detector.diagrams import R2, diagram, oscillator, with_a
from tests.detector.faults import caught, complaints


@cache
def whole(type):
    """A diagram whose last branch begins at such a point, at p = 0.125."""
    if type == "BP":
        return diagram({"x": "x*(p - 0.125 - x)"}, (-1, 1), equilibrium={})
    if type == "H":
        return diagram(oscillator(f"p - 0.125 - {R2}"), (-1, 1), cycles=True, equilibrium={})
    scenario = with_a("PD").scenario.with_parameters({"c": 0.125})
    return bifur.run(replace(scenario, follow_cycles=True, doublings=1), check=False)


def lacking(type):
    result = whole(type)
    if type == "PD":
        doubled = max(result.branches_of("cycle"), key=lambda family: family.period.max())
        return faults.without_branch(result, doubled)
    return faults.without_branch(result, result.branches[-1])


TYPES = ["BP", "H", "PD"]


@pytest.mark.parametrize("type", TYPES)
def test_a_deleted_branch_is_missed(type):
    assert complaints(bifur.check(whole(type))) == set()
    checked = bifur.check(lacking(type))
    (finding,) = checked.findings
    assert (finding.problem, checked.ok) == ("missed", False)
    assert finding.parameters["p"] == pytest.approx(0.125)


@pytest.mark.parametrize("type", TYPES)
def test_a_warning_is_a_reason_only_if_it_names_the_point(type):
    def warned(value, rest=""):
        text = f"Could not trace the cycle branch from the {type} at p = {value}{rest}: it fails."
        return replace(lacking(type), warnings=(text,))

    assert complaints(bifur.check(warned(0.125))) == set()
    assert caught(warned(0.126)) == {("missed", None)}
    assert complaints(bifur.check(warned(0.126, ", nor 1 more"))) == {("unresolved", None)}


@pytest.mark.parametrize("type", TYPES)
@pytest.mark.parametrize(
    "reason", [{"interrupted": True}, {"warnings": ("Stopped at the limit of 200 branches.",)}]
)
def test_a_run_that_was_cut_short_owes_nothing(type, reason):
    assert complaints(bifur.check(replace(lacking(type), **reason))) == set()


@pytest.mark.parametrize(
    ("type", "asked"),
    [("H", {"follow_cycles": False}), ("PD", {"follow_cycles": False}), ("PD", {"doublings": 0})],
)
def test_what_the_scenario_does_not_ask_for_is_not_owed(type, asked):
    result = lacking(type)
    scenario = replace(result.scenario, **asked)
    assert complaints(bifur.check(replace(result, scenario=scenario))) == set()


def test_the_limit_on_doublings_counts_those_that_led_to_a_family():
    rossler = Model({"x": "-y - z", "y": "x + 0.2*y", "z": "0.2 + z*(x - p)"}, {"p": 2.5})
    start = Start(cycle={"x": 1.0, "y": 1.0, "z": 0.0})
    result = bifur.run(Scenario(rossler, Axis("p", (2.5, 4)), starts=[start], doublings=1))
    assert (len(result.points_of("PD")), complaints(result)) == (2, set())
    checked = bifur.check(replace(result, scenario=replace(result.scenario, doublings=2)))
    (finding,) = checked.findings
    assert finding.problem == "missed"
    assert 3.8 < finding.parameters["p"] < 3.9  # where period two becomes period four


@pytest.mark.parametrize(("slope", "owed"), [(1, {("missed", None)}), (-1, set())])
def test_a_branch_that_leaves_the_bounds_on_both_sides_is_not_owed(slope, owed):
    """The crossing branch is x = p, y = slope·p."""
    equations = {"x": "x*(p - x)", "y": f"{slope}*x - y"}
    model = Model(equations, {"p": -1}, bounds=dict.fromkeys("xy", (0, inf)))
    start = Start(equilibrium={"x": 0.0, "y": 0.0})
    result = bifur.run(Scenario(model, Axis("p", (-1, 1)), starts=[start]), check=False)
    for branch in result.branches[1:]:
        result = faults.without_branch(result, branch)
    assert complaints(bifur.check(result)) == owed


def test_cycles_around_a_state_on_a_bound_are_not_owed():
    result = lacking("H")
    model = Model(result.model.equations, result.model.parameters, bounds={"x": (0, inf)})
    bounded = replace(result, scenario=replace(result.scenario, model=model))
    assert complaints(bifur.check(bounded)) == set()


def test_a_point_at_the_end_of_the_range_owes_nothing():
    result = lacking("H")
    scenario = replace(result.scenario, continuation=Axis("p", (-1, 0.125)))
    assert complaints(bifur.check(replace(result, scenario=scenario))) == set()
