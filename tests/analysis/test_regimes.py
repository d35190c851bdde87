import functools
import itertools
from dataclasses import replace

import numpy as np
import pytest

import bifur
from bifur.analysis.regimes import find_regimes
from bifur.files.bundled import bundled
from bifur.model.invariance import is_population_model
from bifur.result import Attractor, AttractorKind, Census, Search
from bifur.result.labels import End, Kind, PointType, Verdict
from bifur.result.records import Branch, Point, Result

POSITIVE = [0, np.inf]


def traced(equations, range, *, cycles=True, **options):
    model = bifur.Model(equations, {"p": sum(range) / 2}, **options)
    return bifur.run(
        bifur.Scenario(model, bifur.Axis("p", range), follow_cycles=cycles), check=False
    )


@functools.cache
def bundled_result(name):
    return bifur.run(name, check=False)


def descriptions(regimes):
    return [words for words, _ in itertools.groupby(regime.description for regime in regimes)]


def line(stable, ends=(End.RANGE, End.RANGE), points=()):
    """A result with the equilibrium x = p, sampled at p = 0, 1, 2, ... in the range [0, 4]."""
    values = np.arange(len(stable), dtype=float)
    branch = Branch(
        kind=Kind.EQUILIBRIUM,
        ends=ends,
        parameters={"p": values},
        state={"x": values},
        stable=np.array(stable, dtype=bool),
    )
    scenario = bifur.Scenario(bifur.Model({"x": "p - x"}, {"p": 0}), bifur.Axis("p", (0, 4)))
    return Result(scenario=scenario, branches=(branch,), points=points)


def point_at(index, type, **fields):
    return Point(type=type, index=index, parameters={"p": index}, state={"x": index}, **fields)


def test_the_fear_model_reads_as_an_ecologist_would_say_it():
    regimes = bundled_result("fear_effect_alpha").regimes
    both = "coexistence or pest extinction"
    expected = ["coexistence", both, "a cycle or pest extinction", "pest extinction"]
    assert descriptions(regimes) == [*expected, expected[2], both, "pest extinction"]
    changes = [
        a.interval[1] for a, b in itertools.pairwise(regimes) if a.description != b.description
    ]
    cuts = [0.6583205801, 0.7299301919, 0.8057988852, 0.8668934909, 0.8668935026]
    assert cuts[3] - 1e-7 < changes.pop(3) < cuts[3]  # the small cycles' homoclinic orbit
    assert changes == pytest.approx(cuts, abs=1e-9)


ONE_PARAMETER = [
    name for name in bundled("scenarios") if not bifur.load_scenario(name).two_parameter
]


@pytest.mark.parametrize("name", ONE_PARAMETER)
def test_bundled_scenarios_show_every_stable_equilibrium_that_a_search_finds(name):
    result = bundled_result(name)
    axis = result.scenario.continuation
    ends = [end for regime in result.regimes for end in regime.interval]
    assert (ends[0], ends[-1]) == axis.range
    assert ends[1:-1:2] == ends[2::2]
    for regime in result.regimes:
        assert regime.attractors
        assert ";" not in regime.description
        found = bifur.equilibria(result.model, parameters={axis.parameter: regime.sample})
        listed = [list(a.state.values()) for a in regime.attractors if a.kind == "equilibrium"]
        np.testing.assert_allclose(sorted(listed), [e.vector for e in found if e.stable], rtol=0.01)


ESCAPING = "no attractor found, as all orbits leave the bounds or blow up"


@pytest.mark.parametrize(
    ("rate", "range", "expected", "cuts"),
    [
        (
            "p + x - x^3/3",
            (-1, 1),
            ["an equilibrium", "two equilibria", "an equilibrium"],
            [-2 / 3, 2 / 3],
        ),
        ("p*x - x^3", (-1, 2), ["an equilibrium with x = 0", "two equilibria"], [0]),
        (
            "1 - p^2 - x^2",
            (-2, 2),
            [ESCAPING, "an equilibrium", ESCAPING],
            [-1, 1],
        ),
    ],
)
def test_normal_forms(rate, range, expected, cuts):
    regimes = traced({"x": rate}, range).regimes
    assert [regime.description for regime in regimes] == expected
    assert [regime.interval[0] for regime in regimes[1:]] == pytest.approx(cuts, abs=1e-8)


def test_a_single_population_persists_or_dies_out():
    result = traced({"N": "N*(p - N)"}, (-1, 2), bounds={"N": POSITIVE})
    assert descriptions(result.regimes) == ["extinction", "persistence"]


HOPF = {"x": "x*(p - x^2 - y^2) - y", "y": "y*(p - x^2 - y^2) + x"}


def test_a_cycle_comes_with_its_period_and_a_state_on_it():
    before, after = traced(HOPF, (-1, 2)).regimes
    assert (before.description, after.description) == ("the origin", "a cycle")
    (cycle,) = after.attractors
    assert cycle.period == pytest.approx(2 * np.pi)
    assert np.hypot(*cycle.state.values()) == pytest.approx(np.sqrt(after.sample))


def test_a_cycle_that_was_not_followed_is_not_denied():
    unsearched = replace(traced(HOPF, (-1, 2), cycles=False), search=None)
    after = bifur.check(unsearched).regimes[-1]
    assert after.description == "no attractor traced; perhaps more, born at H1"


@pytest.mark.parametrize("flag", [0, 1])
def test_the_flag_of_a_special_sample_is_ignored(flag):
    regimes = find_regimes(line([1, 1, flag, 0, 0], points=(point_at(2, PointType.BP),)))
    assert [(r.interval, len(r.attractors)) for r in regimes] == [((0, 2), 1), ((2, 4), 0)]


def test_twin_points_on_two_branches_leave_no_sliver():
    result = line([1, 1, 1, 0, 0], points=(point_at(2, PointType.PD),))
    twin = replace(result.points[0], branch=1, parameters={"p": 2 + 1e-9})
    branches = (*result.branches, replace(result.branches[0], id=1))
    regimes = find_regimes(replace(result, branches=branches, points=(*result.points, twin)))
    assert [len(regime.attractors) for regime in regimes] == [2, 0]
    assert regimes[1].description.endswith("born at PD1 or PD2")


def test_a_requested_value_splits_nothing():
    (regime,) = find_regimes(line([1] * 5, points=(point_at(1, PointType.UZ),)))
    assert regime.attractors[0].state["x"] == regime.sample


def test_a_change_of_stability_without_a_point_is_left_unresolved():
    stable, between, unstable = find_regimes(line([1, 1, 0, 0, 0]))
    assert (stable.description, unstable.description) == ("an equilibrium", "no attractor traced")
    assert between.interval == (1, 2)
    assert "unresolved" in between.description


def test_beyond_an_early_end_there_may_be_more():
    before, beyond = find_regimes(line([1, 1, 1], ends=(End.RANGE, End.NO_CONVERGENCE)))
    assert before.description == "an equilibrium"
    assert "branch 0 stops early" in beyond.description


def test_a_refuted_point_and_an_interruption_are_owned_up_to():
    result = line([1, 1, 1, 0, 0], points=(point_at(2, PointType.BP, check=Verdict.REFUTED),))
    assert ["disputed" in regime.description for regime in find_regimes(result)] == [True, True]
    assert "interrupted" in find_regimes(replace(line([1] * 5), interrupted=True))[0].description
    assert find_regimes(replace(result, branches=(), points=())) == ()


def test_concentrations_that_are_fed_are_no_populations():
    bounds = {"u": POSITIVE, "v": POSITIVE}
    assert not is_population_model(bifur.Model({"u": "1 - u*v", "v": "u - v"}, bounds=bounds))
    assert is_population_model(bifur.Model({"u": "1 - u*v", "v": "u*v - v/2"}, bounds=bounds))


def test_mirrored_hopf_points_each_hand_over_to_their_own_cycle():
    rates = {"x": "x*g - y", "y": "y*g + x", "z": "z - z^3"}
    model = bifur.Model(rates, {"p": 0}, definitions={"g": "p - x^2 - y^2"})
    regimes = bifur.run(model, "p", (-1, 1), check=False).regimes
    assert [regime.description for regime in regimes] == [
        "two equilibria with x = y = 0",
        "two cycles",
    ]


def test_mirrored_hopf_points_on_one_branch_each_have_their_family():
    lorenz = bifur.Model({"x": "10*(y - x)", "y": "r*x - y - x*z", "z": "x*y - 8/3*z"}, {"r": 0})
    result = bifur.run(lorenz, "r", (0, 30), check=False, effort=0.2)
    # The homoclinic explosion of Sparrow, The Lorenz Equations (1982).
    assert [point["r"] for point in result.points_of("HOM")] == pytest.approx([13.926] * 2, 1e-4)


def test_no_census_speaks_for_a_gap_that_the_search_left_open():
    def census(value, kind):
        seen = Attractor(kind=kind, description=kind.noun, state={"x": 1.0})
        return Census(value=value, orbits=4, attractors=(seen,))

    censuses = census(0.2, AttractorKind.TORUS), census(0.7, AttractorKind.CHAOS)
    search = Search(guesses=1, censuses=censuses, limit="the budget is spent")
    before, gap, after = find_regimes(replace(line([False] * 5), search=search))
    assert [a.kind for a in before.attractors + after.attractors] == ["torus", "chaos"]
    assert gap.interval == pytest.approx((0.2, 0.7), abs=0.01)
    assert not gap.attractors
    assert "not simulated" in gap.description
