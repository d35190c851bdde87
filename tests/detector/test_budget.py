import pytest

import bifur
from bifur.detector import context
from bifur.detector.budget import Budget
from tests.detector import faults
from tests.detector.diagrams import with_a
from tests.detector.faults import caught, first

PURPOSES = ("labels", "hard_labels", "criticality", "samples", "search")


@pytest.fixture
def allow(monkeypatch):
    def allow(**amounts):
        def budget(*sizes):
            budget = Budget(*sizes)
            for purpose, amount in amounts.items():
                getattr(budget, purpose).left = amount
            return budget

        monkeypatch.setattr(context, "Budget", budget)

    return allow


@pytest.mark.parametrize("name", ["LPC", "PD", "BPC", "HOM", "SNIC", "torus"])
@pytest.mark.parametrize("amount", [0, 3e5, 1e6, 3e6, 1e7])
def test_a_right_result_has_no_fault_wherever_the_budget_runs_out(allow, name, amount):
    allow(**dict.fromkeys(PURPOSES, amount))
    assert bifur.check(with_a(name)).ok


@pytest.mark.parametrize("type", ["LPC", "PD", "HOM"])
def test_what_is_left_undone_is_unresolved_with_the_reason(allow, type):
    allow(**dict.fromkeys(PURPOSES, 0))
    checked = bifur.check(with_a(type))
    assert first(checked, type).check == "unresolved"
    assert "budget" in first(checked, type).check_note
    assert any(f.problem == "unresolved" and "budget" in f.message for f in checked.findings)


@pytest.mark.parametrize("type", ["LPC", "PD", "NS"])
def test_labels_are_confirmed_when_all_else_is_spent(allow, type):
    allow(**dict.fromkeys(PURPOSES[1:], 0))
    point = first(bifur.check(with_a(type)), type)
    assert point.check == "confirmed"
    assert ("criticality is not checked, as" in point.check_note) == (type != "LPC")


def test_a_label_off_its_sample_is_refuted_without_a_budget(allow):
    allow(**dict.fromkeys(PURPOSES, 0))
    planted = faults.relabelled(with_a("PD"), "PD", parameters={"p": 0.1})
    assert ("refuted", "PD") in caught(planted)
