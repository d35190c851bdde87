"""The native engine is held to its stated accuracy, and its own doubts excuse nothing."""

from dataclasses import replace

import numpy as np
import pytest

import bifur
from tests.detector import faults
from tests.detector.diagrams import with_a
from tests.detector.faults import caught, complaints, first


def shifted(type, by):
    """The point lies at p = 0, where the size of p is a tenth of its range."""
    result = with_a(type)
    low, high = result.scenario.continuation.range
    scenario = result.scenario.with_parameters({"c": by * (high - low) / 10})
    return replace(result, scenario=scenario)


@pytest.mark.parametrize("type", ["H", "PD", "NS", "GH"])
def test_a_label_that_is_a_millionth_off_is_refuted_for_the_native_engine_only(type):
    planted = shifted(type, 1e-6)
    point = first(bifur.check(planted), type)
    assert point.check == "refuted"
    assert point.check_distance == pytest.approx(planted.model.parameters["c"], rel=0.05)
    assert bifur.check(replace(planted, engine="pycont")).ok


@pytest.mark.parametrize("type", ["H", "PD", "NS", "GH"])
def test_a_label_within_the_accuracy_is_confirmed(type):
    assert complaints(bifur.check(shifted(type, 5e-8))) == set()


def doubting(result):
    (family,) = result.branches_of("cycle")
    return faults.with_branch(result, family, multiplier_error=np.ones(len(family)))


def test_the_error_that_the_native_engine_claims_excuses_no_missing_label():
    planted = doubting(faults.without(with_a("PD"), "PD"))
    assert caught(planted) == {("missed", "PD")}
    assert complaints(bifur.check(replace(planted, engine="pycont"))) == {("unresolved", "PD")}


def test_the_error_that_the_native_engine_claims_excuses_no_wrong_flag():
    result = doubting(with_a("PD"))
    (family,) = result.branches_of("cycle")
    planted = faults.with_flag_flipped(result, family, faults.far_from_labels(result, family))
    assert caught(planted) == {("stability", None)}
    assert complaints(bifur.check(replace(planted, engine="pycont"))) == {("unresolved", None)}
