import csv
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import bifur
from bifur.analysis.simulation import METHODS

LOGISTIC = bifur.Model({"x": "r*x*(1 - x)"}, {"r": 1.0}, bounds={"x": [0, np.inf]})


def logistic(time, start, rate=1.0):
    return 1 / (1 + (1 / start - 1) * np.exp(-rate * time))


@pytest.mark.parametrize("method", METHODS)
def test_every_method_follows_the_closed_form(method):
    (run,) = bifur.simulate(LOGISTIC, {"x": 0.1}, time=8, method=method)
    assert (run.times[0], run.times[-1], run.stopped) == (0, 8, "")
    assert (np.diff(run.times) > 0).all()
    assert run["x"] == pytest.approx(logistic(run.times, 0.1), rel=1e-7)


def test_rk4_is_of_order_four_and_ends_on_time():
    runs = [bifur.simulate(LOGISTIC, [0.1], time=2, method="rk4", step=h)[0] for h in (0.1, 0.05)]
    coarse, fine = (abs(run["x"][-1] - logistic(2, 0.1)) for run in runs)
    assert np.log2(coarse / fine) == pytest.approx(4, abs=0.1)
    uneven = bifur.simulate(LOGISTIC, [0.1], time=1, method="RK4", step=0.3)[0]
    assert uneven.times == pytest.approx([0, 0.3, 0.6, 0.9, 1])


def test_every_start_runs_for_every_value():
    runs = bifur.simulate(LOGISTIC, [[0.1], {"x": 2}], vary={"r": [1, 3]}, time=1, step=0.5)
    assert [(run.parameters["r"], run.start["x"]) for run in runs] == [
        (1, 0.1),
        (1, 2),
        (3, 0.1),
        (3, 2),
    ]
    assert runs[3]["x"] == pytest.approx(logistic(np.array([0, 0.5, 1]), 2, 3), rel=1e-7)


@pytest.mark.parametrize("method", ["auto", "BDF", "Radau"])
def test_robertsons_stiff_reaction(method):
    model = bifur.Model(
        {"a": "-0.04*a + 1e4*b*c", "b": "0.04*a - 1e4*b*c - 3e7*b^2", "c": "3e7*b^2"}
    )
    (run,) = bifur.simulate(model, [1, 0, 0], time=40, method=method)
    assert run.states[-1] == pytest.approx([0.7158270687, 9.185534765e-6, 0.2841637457], rel=1e-6)


def test_a_population_recovers_from_a_deep_trough():
    model = bifur.Model({"x": "x*s", "s": "1"})  # x = exp(s^2/2 - 50) falls to 2e-22
    (run,) = bifur.simulate(model, [1, -10], time=20)
    assert run.final["x"] == pytest.approx(1, rel=1e-5)


@pytest.mark.parametrize("method", ["auto", "BDF", "Radau"])
def test_an_extinct_population_stays_extinct(method):
    (run,) = bifur.simulate("prey_refuge", [3, 0, 2], time=500, method=method)
    assert not run["I"].any()
    assert run.states[-1] == pytest.approx([16, 0, 0.1])


def test_a_large_model_takes_the_sparse_solver():
    size = 200
    u = ["0", *(f"u{k}" for k in range(size)), "0"]
    model = bifur.Model({u[k]: f"{u[k - 1]} - 2*{u[k]} + {u[k + 1]}" for k in range(1, size + 1)})
    mode = np.sin(np.pi * np.arange(1, size + 1) / (size + 1))
    (run,) = bifur.simulate(model, mode, time=4000)
    rate = 2 - 2 * np.cos(np.pi / (size + 1))
    assert run.states[-1] == pytest.approx(mode * np.exp(-4000 * rate), rel=1e-6)


@pytest.mark.parametrize("method", ["auto", "BDF", "RK45", "RK4"])
def test_a_blow_up_is_reported(method):
    (run,) = bifur.simulate(bifur.Model({"x": "x^2"}), [1], time=2, method=method, tolerance=1e-6)
    assert run.stopped
    assert run.times[-1] == pytest.approx(1, abs=0.03)
    assert np.isfinite(run.states).all()


def test_sliding_along_a_jump_ends_with_a_reason():
    (run,) = bifur.simulate(bifur.Model({"x": "0.5 - sign(x)"}), [1], time=10)
    assert run.stopped
    assert run.times[-1] == pytest.approx(2, abs=0.01)


def test_half_an_initial_state_is_not_passed_over():
    model = bifur.Model({"x": "-x", "y": "x"}, initial={"x": 3})
    with pytest.raises(bifur.InputError, match=r"\[initial\]: no value for y"):
        bifur.simulate(model)
    assert bifur.simulate(model, {"y": 0})[0].final["y"] == pytest.approx(3)


def test_without_starts_the_initial_state_is_taken_or_else_several():
    model = bifur.Model({"x": "-x"}, initial={"x": 3})
    assert [run.start["x"] for run in bifur.simulate(model, time=1)] == [3]
    runs = bifur.simulate("group_defence", time=400)
    np.testing.assert_allclose(
        [run.states[-1] for run in runs], [[2.3921179, 5.1744825]] * 3, rtol=1e-6
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"starts": {"X": 1}}, "start 1: 'X' is no variable.*'x'"),
        ({"starts": [[1], [1, 2]]}, "start 2: needs a value for each of x, and has 2"),
        ({"starts": [-1]}, "outside its bounds"),
        ({"time": 0}, "time: expected a positive"),
        ({"method": "euler"}, "Choose from"),
        ({"method": "RK4", "step": 1e-9}, "Lengthen the step"),
        ({"vary": {"R": [1]}}, "vary: 'R' is no parameter"),
        ({"vary": {"r": []}}, "no values"),
        ({"tolerance": 1e-20}, "tolerance"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(bifur.InputError, match=message):
        bifur.simulate(LOGISTIC, **options)


def test_series_are_drawn_on_the_users_axes():
    ax = Figure().add_subplot()
    simulation = bifur.simulate("group_defence", [[10, 2], [35, 50]], time=5)
    assert simulation.plot(ax=ax, variables=["v"]) is ax
    assert [line.get_ydata()[0] for line in ax.lines] == [2, 50]


def test_the_command_writes_the_series_and_the_figure(cli):
    done = cli(
        *[
            "simulate",
            "group_defence",
            "--start",
            "u=10,v=2",
            "--start",
            "35,50",
            "--vary",
            "m1=0.7,1.2",
            "--time",
            "400",
            "--step",
            "100",
        ]
    )
    assert done.exit_code == 0
    folder = Path("results/group_defence_series")
    assert {path.suffix for path in folder.iterdir()} == {".csv", ".png", ".svg", ".pdf"}
    rows = list(csv.DictReader((folder / "series.csv").read_text().splitlines()))
    ends = [float(row["v"]) for row in rows if float(row["time"]) == 400]
    assert ends == pytest.approx([5.1744825, 5.1744825, 3.5, 3.5], rel=1e-6)


def test_the_command_warns_and_fails_when_a_run_stops(cli):
    Path("boom.toml").write_text('[equations]\nx = "x^2"\n[bounds]\nx = [0, 5]')
    done = cli("simulate", "boom.toml", "--start", "1", "--no-plot")
    assert done.exit_code == 1
    assert "leaves the bounds of x" in done.stderr
    assert "run 1 stops at time" in done.stderr


def test_the_command_takes_evenly_spaced_values(cli):
    done = cli("simulate", "group_defence", "--vary", "m1=0.5:1:3", "--no-plot", "-o", "out")
    assert done.exit_code == 0
    rows = csv.DictReader(Path("out/series.csv").read_text().splitlines())
    assert {float(row["m1"]) for row in rows} == {0.5, 0.75, 1}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--vary", "m1=1,2", "--set", "m1=3"], "m1 is also set"),
        (["--vary", "m1=1", "--vary", "m1=2"], "given twice"),
        (["--out", "series.png"], "Name a folder"),
    ],
)
def test_the_command_refuses_options_that_cannot_be_meant(cli, options, words):
    done = cli("simulate", "group_defence", *options)
    assert done.exit_code == 2
    assert words in done.stderr


def test_a_variable_may_be_named_like_a_heading(cli):
    Path("clock.toml").write_text('[equations]\ntime = "2 - time"\ntype = "3 - type"')
    cli("simulate", "clock.toml", "--start", "2,3", "--time", "5", "--out", "out", "--no-plot")
    *_, row = csv.DictReader(Path("out/series.csv").read_text().splitlines())
    assert (float(row["time"]), float(row["value(time)"])) == (5, 2)
    cli("equilibria", "clock.toml", "--out", "table.csv")
    (row,) = csv.DictReader(Path("table.csv").read_text().splitlines())
    assert (row["type"], float(row["value(type)"])) == ("stable node", pytest.approx(3))
