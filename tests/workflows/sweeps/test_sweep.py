import csv
import math
from concurrent.futures import ThreadPoolExecutor

import pytest
from matplotlib.figure import Figure

import bifur
from bifur import Axis, InputError, Model, Scenario, Start


def crossings(sweep):
    return [run.points["BP1"]["p"] for run in sweep.runs]


def test_a_grid_has_the_crossings_of_the_closed_form(logistic, threads):
    sweep = bifur.sweep(logistic, {"a": [1, 4], "b": [0.5, 1, 1.5]}, executor=threads)
    assert sweep.ok and sweep.varied == ("a", "b")
    assert crossings(sweep) == pytest.approx([0.5, 1, 1.5, 1, 2, 3], abs=1e-8)
    assert {run.points["BP1"].check for run in sweep.runs} == {"confirmed"}


def test_listed_sets_combine_with_a_grid(logistic, threads):
    sweep = bifur.sweep(logistic, {"b": [1, 0.5]}, sets=[{"a": 4}, {"a": 9}], executor=threads)
    assert crossings(sweep) == pytest.approx([2, 1, 3, 1.5], abs=1e-8)


def test_the_table_holds_every_run_point_and_regime(logistic, threads, tmp_path):
    bifur.sweep(logistic, {"a": [4, -1]}, out=tmp_path, executor=threads)
    with (tmp_path / "sweep.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [(row["run"], row["record"]) for row in rows] == [
        *(("1", "run"), ("1", "point"), ("1", "regime"), ("1", "regime"), ("2", "run"))
    ]
    assert (rows[1]["type"], float(rows[1]["p"])) == ("BP", pytest.approx(2))
    assert (float(rows[3]["from"]), float(rows[3]["to"])) == pytest.approx((2, 5))
    assert bifur.load(tmp_path / rows[0]["file"]).model.parameters["a"] == 4
    assert rows[4]["status"] == "failed" and rows[4]["description"]


def test_a_name_that_is_also_a_heading_keeps_its_own_column(threads):
    model = Model({"status": "to - run - status^2"}, {"to": 2, "run": 0})
    scenario = Scenario(model, Axis("to", (-1, 3)), starts=[Start(equilibrium={"status": 1})])
    point = bifur.sweep(scenario, {"run": [0.5]}, executor=threads).table()[1]
    assert (point["run"], point["value(run)"], point["status"]) == (1, 0.5, "confirmed")
    assert (point["value(to)"], point["to"]) == (pytest.approx(0.5), None)


def test_a_failing_run_is_recorded_and_the_rest_go_on(logistic, threads):
    sweep = bifur.sweep(logistic, {"a": [1, -1, 4]}, executor=threads)
    assert [run.status for run in sweep.runs] == ["ok", "failed", "ok"]
    assert not sweep.ok and "[equations]" in sweep.runs[1].messages[0]


def test_a_start_that_fails_for_other_values_gives_way_to_a_search(threads):
    model = Model({"x": "p - a - x^2"}, {"p": 4, "a": 0})
    scenario = Scenario(model, Axis("p", (0, 5)), starts=[Start(equilibrium={"x": 2})])
    (run,) = bifur.sweep(scenario, {"a": [4.5]}, executor=threads).runs  # none at p = 4
    assert run.points["LP1"]["p"] == pytest.approx(4.5)
    assert "The search takes its place" in run.messages[0]


def test_an_attractor_that_no_start_leads_to_is_found(threads):
    # For a < p the start finds only the unstable x = 1; x = 0 is stable throughout.
    model = Model({"x": "x*(x - 1)*(p - a)"}, {"p": 2, "a": 0})
    scenario = Scenario(model, Axis("p", (1, 3)), starts=[Start(equilibrium={"x": 1})])
    (run,) = bifur.sweep(scenario, {"a": [0.5]}, executor=threads).runs
    assert [a.state["x"] for r in run.regimes for a in r.attractors] == pytest.approx([0])


def test_a_second_attractor_is_found_where_the_start_leads_to_the_first(threads):
    # Beside the stable x = 0 there are x = 2 ± sqrt(a - p), for p < a only.
    model = Model({"x": "x*(a - p - (x - 2)^2)"}, {"p": 1, "a": 0})
    scenario = Scenario(model, Axis("p", (0, 2)), starts=[Start(equilibrium={"x": 0})])
    without, beside = bifur.sweep(scenario, {"a": [-1, 0.3]}, executor=threads).runs
    assert not without.points and not without.messages
    assert beside.points["LP1"]["p"] == pytest.approx(0.3)
    assert [len(regime.attractors) for regime in beside.regimes] == [2, 1]


def test_finished_runs_are_not_done_again(logistic, threads, tmp_path):
    bifur.sweep(logistic, {"a": [1, -1, 4]}, out=tmp_path, executor=threads)
    threads.submitted.clear()
    sweep = bifur.sweep(logistic, {"a": [1, -1, 2.25, 4, 2.25]}, out=tmp_path, executor=threads)
    assert threads.submitted == [{"a": 2.25}]
    assert [run.resumed for run in sweep.runs] == [True, True, False, True, False]
    assert sweep.runs[3].points["BP1"]["p"] == pytest.approx(2)


def test_a_changed_scenario_or_a_damaged_file_is_run_again(logistic, threads, tmp_path):
    first = bifur.sweep(logistic, {"a": [1, 4]}, out=tmp_path, executor=threads)
    first.runs[0].file.write_text('{"format": 1, "bran')
    again = bifur.sweep(logistic, {"a": [1, 4]}, out=tmp_path, executor=threads)
    assert [run.resumed for run in again.runs] == [False, True]
    changed = logistic.with_parameters({"b": 0.5})
    sweep = bifur.sweep(changed, {"a": [1, 4]}, out=tmp_path, executor=threads)
    assert crossings(sweep) == pytest.approx([0.5, 1])


def test_an_interruption_keeps_what_is_finished(logistic, threads, tmp_path):
    def interrupt(task, done, total):
        if done == 2:
            raise KeyboardInterrupt

    grid = {"a": [k / 4 for k in range(1, 13)]}
    with pytest.raises(KeyboardInterrupt):
        bifur.sweep(logistic, grid, out=tmp_path, executor=threads, progress=interrupt)
    table = (tmp_path / "sweep.csv").read_text()
    kept = table.count(",ok,")
    assert kept >= 2 and table.count(",pending,") == 12 - kept
    sweep = bifur.sweep(logistic, grid, out=tmp_path, executor=threads)
    assert sum(run.resumed for run in sweep.runs) == kept
    assert crossings(sweep) == pytest.approx([math.sqrt(a) for a in grid["a"]])


def test_the_failures_of_a_closed_executor_are_not_kept(logistic, threads, tmp_path):
    closed = ThreadPoolExecutor()
    closed.shutdown()
    failed = bifur.sweep(logistic, {"a": [1, 4]}, out=tmp_path, executor=closed)
    assert [run.status for run in failed.runs] == ["failed", "failed"]
    assert bifur.sweep(logistic, {"a": [1, 4]}, out=tmp_path, executor=threads).ok


def test_progress_counts_the_runs(logistic, threads):
    calls = []
    bifur.sweep(
        logistic, {"a": [1, 2, 3]}, executor=threads, progress=lambda *c: calls.append(c[1:])
    )
    assert calls == [(0, 3), (1, 3), (2, 3), (3, 3)]


def test_the_map_splits_each_strip_at_its_crossing(logistic, threads):
    sweep = bifur.sweep(logistic, {"a": [1, 4, -2]}, executor=threads)
    ax = sweep.plot(ax=Figure().add_subplot())
    strips = [path.get_extents().extents for c in ax.collections for path in c.get_paths()]
    expected = [(1, -0.5, 5, 2.5), (2, 2.5, 5, 5.5), (-1, -3.5, 5, -0.5)]
    assert all(any(list(strip) == pytest.approx(box) for strip in strips) for box in expected)
    assert "run failed" in [text.get_text() for text in ax.get_legend().get_texts()]


def test_two_varied_parameters_are_mapped_in_their_plane(logistic, threads):
    sweep = bifur.sweep(logistic, {"a": [1, 4], "b": [-2, 1]}, executor=threads)
    ax = sweep.plot(ax=Figure().add_subplot())
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("a", "b")
    # For b = -2 the crossing lies below the range.
    assert sorted(len(collection.get_paths()) for collection in ax.collections) == [2, 2]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "nothing to vary"),
        ({"vary": {"a": []}}, "nothing to vary"),
        ({"vary": {"A": [1]}}, "Did you mean 'a'"),
        ({"vary": {"p": [1]}}, "every run continues"),
        ({"vary": {"a": [math.nan]}}, "a: expected a finite number"),
        ({"vary": {"a": [1]}, "sets": [{"a": 2}]}, "varied twice"),
        ({"vary": {"a": range(1000), "b": range(1000)}}, "more than the limit"),
        ({"vary": {"a": [1]}, "engine": "nativ"}, "Did you mean 'native'"),
        ({"vary": {"a": [1]}, "workers": 0}, "at least 1"),
        ({"vary": {"a": [1]}, "executor": "tcp://127.0.0.1:8786"}, "get_executor"),
    ],
)
def test_bad_input_is_refused_before_any_run(logistic, arguments, message):
    with pytest.raises(InputError, match=message):
        bifur.sweep(logistic, **arguments)
