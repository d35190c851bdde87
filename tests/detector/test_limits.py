"""The effort scales the budgets, and a deadline leaves a clean, partial check."""

import itertools
import math
from types import SimpleNamespace

import pytest

from bifur import InputError, detector
from bifur.detector import budget
from tests.detector import faults
from tests.detector.diagrams import with_a
from tests.detector.faults import complaints, first


def test_little_effort_leaves_cycles_unresolved():
    checked = detector.check(with_a("LPC"), effort=1e-6)
    assert checked.ok
    assert (first(checked, "H").check, first(checked, "LPC").check) == ("confirmed", "unresolved")
    assert "budget" in first(checked, "LPC").check_note


@pytest.mark.parametrize("effort", [0, -1, math.nan, math.inf])
def test_an_effort_must_be_a_positive_number(effort):
    with pytest.raises(InputError, match="effort"):
        detector.check(with_a("H"), effort=effort)


@pytest.fixture
def check_until(monkeypatch):
    """By a clock that ticks each time it is read."""

    def check_until(result, ticks):
        monkeypatch.setattr(budget, "time", SimpleNamespace(monotonic=itertools.count().__next__))
        return detector.check(result, deadline=ticks)

    return check_until


def test_a_deadline_that_has_passed_leaves_everything_skipped(check_until):
    checked = check_until(with_a("LPC"), 0)
    assert {(p.check, "time limit" in p.check_note) for p in checked.points} == {("skipped", True)}
    (finding,) = checked.findings
    assert finding.problem == "unresolved"
    assert finding.message.endswith("not fully checked: 0, 1")


@pytest.mark.parametrize("name", ["LPC", "HOM", "BT"])
def test_a_later_deadline_only_adds_confirmations(check_until, name):
    counts = []
    for ticks in (1.5**k for k in range(24)):
        checked = check_until(with_a(name), ticks)
        verdicts = [point.check for point in checked.points]
        assert checked.ok
        assert set(verdicts) <= {"confirmed", "skipped"}
        assert checked.findings or "skipped" not in verdicts
        counts.append(verdicts.count("confirmed"))
    assert counts == sorted(counts)
    assert any(0 < count < len(verdicts) for count in counts)
    assert complaints(checked) == set()


def test_a_fault_that_was_found_in_time_is_kept(check_until):
    checked = check_until(faults.without(with_a("LPC"), "H"), 100)
    assert complaints(checked) >= {("missed", "H"), ("unresolved", None)}
