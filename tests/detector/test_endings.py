from dataclasses import replace
from functools import cache

import pytest

import bifur
from bifur import Model
from bifur.result.labels import PointType
from tests.detector import faults
from tests.detector.diagrams import with_a
from tests.detector.faults import caught, complaints, first

LIMITS = {"HOM": 0.0, "HET": 0.25, "SNIC": 1.0}


@pytest.mark.parametrize("type", LIMITS)
def test_a_true_ending_is_confirmed(type):
    checked = bifur.check(with_a(type))
    assert complaints(checked) == set()
    assert first(checked, type)["p"] == pytest.approx(LIMITS[type], abs=1e-6)


@pytest.mark.parametrize("type", LIMITS)
def test_a_dropped_ending_is_missed(type):
    assert caught(faults.without(with_a(type), type)) == {("missed", type)}


@pytest.mark.parametrize(("type", "wrong"), [(a, b) for a in LIMITS for b in LIMITS if a != b])
def test_an_ending_of_another_type_is_refuted(type, wrong):
    assert ("refuted", wrong) in caught(
        faults.relabelled(with_a(type), type, type=PointType(wrong))
    )


@pytest.mark.parametrize("type", LIMITS)
def test_a_shifted_ending_is_refuted(type):
    planted = faults.relabelled(with_a(type), type, parameters={"p": LIMITS[type] + 1e-3})
    assert ("refuted", type) in caught(planted)


@pytest.mark.parametrize("type", LIMITS)
def test_an_ending_at_a_state_that_is_no_equilibrium_is_refuted(type):
    state = first(with_a(type), type).state
    planted = faults.relabelled(with_a(type), type, state={**state, "x": state["x"] + 0.01})
    assert caught(planted) == {("refuted", type)}


@pytest.mark.parametrize("type", LIMITS)
@pytest.mark.parametrize("where", [0.5, 1.0])
def test_an_ending_on_an_ordinary_cycle_is_refuted(type, where):
    result = with_a("LPC")
    (family,) = result.branches_of("cycle")
    label = faults.label_at(family, int(where * (len(family) - 1)), type)
    planted = faults.with_label(result, replace(label, state={"x": 0.0, "y": 0.0}))
    assert caught(planted) == {("refuted", type)}


# Prey and predators, whose cycles grow into a loop through (1, 0) and a singular origin.
SINGULAR = {
    "0/0": ({"x": "x*(1 - x) - p*x*y/(x + y)", "y": "x*y/(x + y) - y/2"}, 1.0, (0.5, 2.5)),
    "root": ({"x": "x*(1 - x) - sqrt(x)*y", "y": "sqrt(x)*y - p*y"}, 0.8, (0.3, 1.2)),
}


@cache
def with_a_singular_loop(name):
    equations, value, span = SINGULAR[name]
    bounds = dict.fromkeys(equations, (0, float("inf")))
    return bifur.run(Model(equations, {"p": value}, bounds=bounds), "p", span, check=False)


@pytest.mark.parametrize("name", SINGULAR)
@pytest.mark.parametrize("prey", [0.0, 1.0])
def test_a_loop_through_a_state_with_no_jacobian_is_unresolved(name, prey):
    result = faults.relabelled(with_a_singular_loop(name), "HET", state={"x": prey, "y": 0.0})
    checked = bifur.check(result)
    assert checked.ok
    assert first(checked, "HET").check == "unresolved"
    assert "no Jacobian" in first(checked, "HET").check_note


@pytest.mark.parametrize("name", SINGULAR)
def test_a_false_ending_is_refuted_beside_a_state_with_no_jacobian(name):
    result = with_a_singular_loop(name)
    for changes in (
        {"parameters": {"p": first(result, "HET")["p"] + 1e-3}},
        {"state": {"x": 0.5, "y": 0.0}},
        {"state": {"x": 0.0, "y": 0.01}},
    ):
        assert ("refuted", "HET") in caught(faults.relabelled(result, "HET", **changes))
