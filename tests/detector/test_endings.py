from dataclasses import replace

import pytest

import bifur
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
