"""The proof as part of a run, of `bifur prove`, and of `bifur equilibria`."""

import json
from dataclasses import replace

import pytest

import bifur
from bifur import Model
from bifur.driver.exploration import Exploration
from bifur.result.document import from_json, to_json
from tests.proof.diagrams import without_branches

FOLD = Model({"x": "p - x^2"}, {"p": 1})
# The real part of its eigenvalues is positive for |p - 0.537| < 1e-4 only.
BUMP = "(2*exp(-log(2)*((p - 0.537)/1e-4)^2) - 1)"
HOPF_PAIR = Model({"x": f"{BUMP}*x - y - x^3", "y": f"x + {BUMP}*y - y^3"}, {"p": 0})
ISOLA = Model({"x": "(x + 1)*(1e-12 - (p - 0.3141)^2 - ((x - 2)*1e-6)^2)"}, {"p": 0})


def test_a_run_proves_its_diagram_and_stores_the_proof():
    result = from_json(to_json(bifur.run(FOLD, "p", (-1, 1))))
    assert result.proof.status == "complete"
    assert [(count.equilibria, count.stable) for count in result.proof.counts] == [(0, 0), (2, 1)]
    assert all(low <= 0 <= high < 1e-7 for low, high in result["LP1"].enclosure.values())


@pytest.mark.parametrize("option", [{"check": False}, {"proof": False}])
def test_the_proof_can_be_skipped(option):
    result = bifur.run(FOLD, "p", (-1, 1), **option)
    assert (result.proof.status, dict(result["LP1"].enclosure)) == ("skipped", {})
    assert bifur.prove(result).proof.status == "complete"


def test_two_points_within_one_step_are_found_by_the_proof_and_traced():
    result = bifur.run(HOPF_PAIR, "p", (-10, 10))
    assert sorted(point["p"] for point in result.points_of("H")) == pytest.approx([0.5369, 0.5371])
    assert (len(result.branches_of("cycle")), result.proof.lacking, result.ok) == (1, (), True)


def test_an_isola_of_a_millionth_of_the_range_is_traced():
    result = bifur.run(ISOLA, "p", (-1, 1))
    folds = sorted(point["p"] - 0.3141 for point in result.points_of("LP"))
    assert folds == pytest.approx([-1e-6, 1e-6], rel=1e-4)
    assert (len(result.proof.points), result.ok) == (2, True)


def test_what_stays_lacking_is_a_fault(monkeypatch):
    monkeypatch.setattr(Exploration, "supply", lambda *_: False)
    result = bifur.run(HOPF_PAIR, "p", (-10, 10))
    assert [each.type for each in result.proof.lacking] == ["H", "H"]
    assert not result.ok


def test_the_command_stores_its_proof_and_exits_with_one_if_a_branch_is_lacking(cli, tmp_path):
    result = bifur.run(Model({"x": "(x - p)*(3 - x)"}, {"p": 0}), "p", (0, 1), proof=False)
    path = bifur.save(result, tmp_path / "whole")
    ran = cli("prove", "whole", "--box", "x=-50,50")
    assert (ran.exit_code, json.loads(path.read_text())["proof"]["box"]["x"]) == (0, [-50, 50])
    assert "Proved for x in [-50, 50]" in ran.output
    short = without_branches(result, lambda branch: branch["x"][0] > 2)
    bifur.save(replace(short, regimes=()), tmp_path / "short")
    ran = cli("prove", "short", "--box", "x=-50,50")
    assert ran.exit_code == 1
    assert "Lacking: the equilibrium" in ran.output
    assert "y" in cli("prove", "whole", "--box", "y=0,1").stderr


def test_an_equilibrium_that_the_search_lacks_is_supplied_by_the_proof(monkeypatch):
    monkeypatch.setattr("bifur.solvers.multistart._Search.run", lambda *_: None)
    found = bifur.equilibria(Model({"x": "x*(x - 1)*(x - 4)*(x + 6)"}))
    assert [each["x"] for each in found] == pytest.approx([-6, 0, 1, 4])
    assert (found.proof.status, "no proof" in found.search) == ("complete", False)
