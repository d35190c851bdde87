import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bifur
from bifur.cli.terminal import print_result, print_table, progress_bar
from bifur.figures import style
from bifur.figures.zoom import zoom
from bifur.files.bundled import bundled
from bifur.result.captions import digits_to_separate, number
from bifur.result.labels import End, PointType, Verdict
from bifur.result.records import Finding
from tests.figures import examples


@pytest.fixture(autouse=True)
def eighty_columns(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")


def rows(text):
    return [" ".join(line.split()) for line in text.splitlines()]


def test_the_table_names_points_checks_and_regimes(capsys):
    print_result(examples.bautin(two_parameter=True))
    out, err = capsys.readouterr()
    assert {
        "1 cycles -0.25 to 0.5 41 hopf, range",
        "H1 0 0 subcritical Hopf point confirmed",
        "l1 = 2, omega = 1 2e-13",
        "R2 -0.25 0 a cycle or the origin",
        "Cross-check: 3 confirmed, no unlabelled bifurcation seen on the 4 traced",
    } <= set(rows(out))
    assert max(map(len, out.splitlines())) <= 80
    assert ("\x1b" in out, err) == (False, "")


def test_faults_are_spelled_out_and_warnings_go_to_standard_error(capsys):
    result = examples.transcritical()
    result = examples.with_point(result, "BP1", check=Verdict.REFUTED, check_note="none crosses.")
    missed = Finding(
        problem="missed", branch=1, parameters={"r": 0.25}, message="A pair.", type=PointType.H
    )
    stopped = replace(result.branches[1], ends=(End.RANGE, End.STEP_LIMIT))
    branches = (result.branches[0], stopped)
    print_result(replace(result, branches=branches, findings=(missed,), warnings=("Take care.",)))
    out, err = capsys.readouterr()
    assert {
        "BP1 is refuted: none crosses.",
        "missed H 1 r = 0.25 A pair.",
        "* step limit: stops early, as it uses up the limit on steps.",
        "Cross-check: 1 refuted, 1 missed.",
    } <= set(rows(out))
    assert err == "warning: Take care.\n"


def test_a_title_is_neither_markup_nor_a_command_to_the_terminal(capsys):
    print_result(examples.titled(examples.transcritical(), "[bold]a[/] \x1b[2Jb"))
    assert capsys.readouterr().out.startswith("[bold]a[/]  [2Jb\n")


@pytest.mark.parametrize("columns", [10, 40, 80])
def test_no_number_is_ever_cut(capsys, monkeypatch, columns):
    monkeypatch.setenv("COLUMNS", str(columns))
    print_table("", "abc", [(-1.234567891e-100, "some words " * 9, "-0.8668934909 to 1e-05")])
    assert {"-1.234567891e-100", "-0.8668934909", "1e-05"} < set(capsys.readouterr().out.split())


@given(st.floats(-1e6, 1e6), st.integers(1, 10**9))
def test_the_ends_of_a_narrow_regime_print_differently(low, steps):
    high = low + steps * abs(float(np.spacing(low)))
    digits = digits_to_separate([low, high])
    assert number(low, digits) != number(high, digits)


def test_there_is_no_progress_bar_in_a_pipe(capsys):
    with progress_bar() as progress:
        progress("Tracing", 1, 2)
    assert capsys.readouterr() == ("", "")


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="there are no pseudo-terminals")
def test_there_is_a_progress_bar_on_a_terminal():
    script = (
        "from bifur.cli.terminal import progress_bar\n"
        "with progress_bar() as progress: progress('Tracing [x]', 1, 3); print('result')"
    )
    screen, terminal = os.openpty()
    settings = {
        "stdout": subprocess.PIPE,
        "stderr": terminal,
        "env": os.environ | {"TERM": "xterm"},
    }
    finished = subprocess.run([sys.executable, "-c", script], **settings)
    shown = os.read(screen, 1 << 16).decode()
    os.close(screen)
    os.close(terminal)
    assert "Tracing [x]" in shown
    assert "1/3" in shown
    assert finished.stdout == b"result\n"


def test_list_shows_everything_that_is_bundled(cli):
    words = cli("list").stdout.split()
    assert {"fear_effect_alpha", *bundled("models"), *bundled("scenarios")} <= set(words)


def test_plot_names_its_files_after_the_axes(cli, tmp_path):
    bifur.save(examples.bautin(), "saved")
    assert cli("plot", "saved", "--y", "y").exit_code == 0
    names = sorted(path.name for path in (tmp_path / "saved").glob("diagram*"))
    assert names == ["diagram_mu_y.pdf", "diagram_mu_y.png", "diagram_mu_y.svg"]


def test_plot_writes_one_file_on_request(cli, tmp_path):
    bifur.save(examples.bautin(), "saved")
    words = ("--xlim", "-0.3", "0.1", "--title", "Zoomed", "--out", "a/b.SVG")
    assert cli("plot", "saved/result.json", *words).exit_code == 0
    assert "Zoomed" in (tmp_path / "a/b.SVG").read_text(encoding="utf-8")


def test_a_horizontal_zoom_frames_what_lies_in_it():
    ax = bifur.plot(examples.crowded([0.5]), ax=style.new_figure().add_subplot())
    zoom(ax, (0.2, 0.3), None)
    assert ax.get_ylim() == pytest.approx((0.2, 0.3), abs=0.01)


def test_a_logarithmic_axis_takes_rounding_errors_for_zero():
    ax = bifur.plot(examples.crowded([1e-40, 0.01]), ax=style.new_figure().add_subplot())
    zoom(ax, logarithmic="y")
    low, high = ax.get_ylim()
    assert 0.001 < low < 0.01 < 1 < high < 10


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--y", "z"], "saved: y: 'z' is no variable"),
        (["--x", "beta"], "'beta' is constant in this result"),
        (["--out", "figure.jpg"], "End it with .png, .svg or .pdf"),
        (["--xlim", "1", "1"], "--xlim: the range from"),
        (["--ylim", "nan", "1"], "--ylim: expected a finite number"),
        (["--view", "multipliers", "--log", "y"], "linear axes only"),
        (["--log", "x", "--xlim", "-1", "1"], "no positive range"),
    ],
)
def test_plot_explains_bad_input(cli, words, message):
    bifur.save(examples.bautin(), "saved")
    outcome = cli("plot", "saved", *words)
    assert (outcome.exit_code, outcome.stderr.count("\n")) == (2, 1)
    assert message in outcome.stderr


def test_a_narrow_branch_shows_its_width_and_rounding_shows_as_zero(capsys):
    result = examples.transcritical()
    name, first = result.scenario.continuation.parameter, result.branches[0]
    narrow = replace(first, parameters={name: np.linspace(0.86689348, 0.86689349, len(first))})
    noisy = replace(result.points[0], parameters={name: -3e-20})
    print_result(replace(result, branches=(narrow, *result.branches[1:]), points=(noisy,)))
    printed = capsys.readouterr().out
    assert "0.86689348 to 0.86689349" in printed
    assert "e-20" not in printed
