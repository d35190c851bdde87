"""A damaged diagram is never called complete, and what it lacks is handed back."""

from dataclasses import replace

import pytest

from bifur.proof import prove
from bifur.result import End, PointType
from tests.proof.diagrams import bundled, traced, with_point, without_branches

FEAR = "fear_effect_alpha"


def partial(result):
    outcome = prove(result)
    assert outcome.proof.status == "partial"
    assert outcome.proof.undecided and outcome.proof.reason
    return outcome


def test_a_branch_is_taken_away():
    outcome = partial(without_branches(bundled(FEAR), lambda branch: not branch["y"].any()))
    assert outcome.proof.lacking
    assert all((x.type, x.state) == (None, {"x": 0, "y": 0}) for x in outcome.proof.lacking)


def test_every_branch_is_taken_away():
    outcome = partial(without_branches(bundled(FEAR), lambda _: True))
    assert {x.type for x in outcome.proof.lacking} == {None, "LP", "H", "BP"}


def test_a_branch_stops_early():
    result = traced({"x": "p - x"}, (0, 1))
    (branch,) = result.branches
    kept = branch["p"] < 0.9
    columns = {"parameters": {"p": branch["p"][kept]}, "state": {"x": branch["x"][kept]}}
    short = replace(branch, stable=branch.stable[kept], **columns)
    (lacking,) = partial(replace(result, branches=(short,))).proof.lacking
    assert lacking.state["x"] == pytest.approx(lacking.value)
    assert lacking.value > branch["p"][kept].max()


@pytest.mark.parametrize("width", [0.2, 1e-6])
def test_an_isola_is_taken_away(width):
    """Its width in p is that share of the range, and it is as small in x."""
    rate = f"(1 - x)*((x - 3)^2 + (p - 0.4)^2 - {width / 2}^2)"
    result = traced({"x": rate}, (0, 1))
    outcome = partial(without_branches(result, lambda branch: branch["x"].max() > 2))
    folds = sorted(x.value for x in outcome.proof.lacking if x.type == "LP")
    assert folds == pytest.approx([0.4 - width / 2, 0.4 + width / 2], abs=1e-13)
    assert sum(x.type is None for x in outcome.proof.lacking) == 2


def test_an_isola_with_all_its_points_is_complete():
    result = traced({"x": "(1 - x)*((x - 3)^2 + (p - 0.4)^2 - 0.01)"}, (0, 1))
    assert any(End.CLOSED in branch.ends for branch in result.branches)
    assert prove(result).proof.status == "complete"


@pytest.mark.parametrize("name", ["H1", "H2", "LP1", "BP1"])
def test_a_point_is_taken_away(name):
    result, point = bundled(FEAR), bundled(FEAR)[name]
    others = tuple(other for other in result.points if other is not point)
    (lacking,) = partial(replace(result, points=others)).proof.lacking
    assert (lacking.type, lacking.value) == (point.type, pytest.approx(point["alpha"], abs=1e-11))


@pytest.mark.parametrize("name", ["H1", "LP1", "BP1"])
@pytest.mark.parametrize(("table", "key"), [("parameters", "alpha"), ("state", "x")])
def test_a_point_is_shifted(name, table, key):
    result = bundled(FEAR)
    index = result.points.index(point := result[name])
    shifted = {**getattr(point, table), key: point[key] + 1e-7}
    outcome = partial(with_point(result, index, **{table: shifted}))
    assert set(outcome.enclosures) == {0, 1, 2, 3} - {index}
    assert not outcome.proof.lacking


@pytest.mark.parametrize("change", [{"type": PointType.LP}, {"nature": "subcritical"}])
def test_a_point_has_the_wrong_label(change):
    result = bundled(FEAR)
    index = result.points.index(result["H1"])
    assert index not in partial(with_point(result, index, **change)).enclosures


def test_a_point_is_invented():
    result = bundled(FEAR)
    invented = replace(result["H1"], parameters={"alpha": 0.5})
    assert 4 not in partial(replace(result, points=(*result.points, invented))).enclosures
