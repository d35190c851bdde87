"""`bifur run`: its files, exit codes and messages."""

import dataclasses
import errno
import logging
import os
import subprocess
import sys

import pytest

import bifur
from bifur.driver.exploration import Exploration
from tests.api.scenarios import HOPF, contents

TABLES = {"result.json", "points.csv", "branch_0_equilibrium.csv", "branch_1_cycle.csv"}
FIGURES = {"diagram.png", "diagram.svg", "diagram.pdf"}


def test_a_run_and_a_smaller_one_into_the_same_folder(cli, hopf, tmp_path):
    outcome, folder = cli("run", hopf), tmp_path / "results" / "hopf"
    assert outcome.exit_code == 0
    assert "supercritical Hopf point" in outcome.stdout and "1 confirmed" in outcome.stdout
    assert contents(folder).keys() == TABLES | FIGURES

    for name in ("two_parameter.pdf", "notes.txt", "branch_1_mine.csv"):
        (folder / name).touch()
    assert cli("run", hopf, "--set", "c=2", "--no-plot").exit_code == 0
    assert contents(folder).keys() == TABLES - {"branch_1_cycle.csv"} | {
        "notes.txt",
        "branch_1_mine.csv",
    }


def test_a_figure_that_no_run_wrote_is_left_alone(cli, hopf, tmp_path):
    (tmp_path / "diagram.png").write_text("mine")
    assert cli("run", hopf, "-o", ".", "--no-plot", "--no-check").exit_code == 0
    assert (tmp_path / "diagram.png").read_text() == "mine"


def test_set_moves_the_point_and_is_saved(cli, hopf):
    assert (
        cli("run", hopf, "--set", "c=1/4", "--out", "a", "--no-plot", "--no-check").exit_code == 0
    )
    result = bifur.load("a")
    assert result["H1"]["mu"] == pytest.approx(0.25)
    assert (result.model.parameters["c"], result["H1"].check) == (0.25, "skipped")


def test_exit_1_if_no_branch_is_traced(cli, hopf):
    hopf.write_text(HOPF.partition("[[start]]")[0].replace('x = "(mu', 'x = "1" # '))
    outcome = cli("run", hopf, "--out", "a")
    assert outcome.exit_code == 1
    assert "warning: The search found no equilibrium" in outcome.stderr
    assert bifur.load("a").branches == ()


def test_exit_1_if_the_check_finds_a_point_missing(cli, hopf, monkeypatch):
    honest = Exploration.result
    monkeypatch.setattr(
        Exploration, "result", lambda *a: dataclasses.replace(honest(*a), points=())
    )
    outcome = cli("run", hopf, "--out", "a", "--no-plot")
    assert outcome.exit_code == 1
    assert "missed H" in outcome.stdout
    assert not bifur.load("a").ok


def test_an_early_end_is_a_warning_with_a_remedy(cli, hopf):
    hopf.write_text(HOPF.replace('x = "(mu', 'x = "mu*x - 1" # ').replace('y = "x', 'y = "-y" # '))
    outcome = cli("run", hopf, "--no-plot")
    assert outcome.exit_code == 0
    assert "warning: Branch 0 (equilibrium) stops early" in outcome.stderr
    assert "runs off to infinity. Give the model [bounds]" in outcome.stderr


@pytest.mark.parametrize(
    ("right", "wrong", "place", "cause"),
    [
        ("(mu - c)*x", "(muu - c)*x", "[equations]: x: column 2", "'muu'. Did you mean 'mu'?"),
        ("(mu - c)*x", "(mu - c)*/x", "[equations]: x: column 10", "found '/' where"),
        ("[continuation]", "[continuation", "line 10", "]"),
        ("range", "rnage", "[continuation]", "unknown key 'rnage'. Did you mean 'range'?"),
        ("[[start]]", "[[starts]]", "hopf.toml", "unknown key 'starts'. Did you mean 'start'?"),
        ("[-1.0, 1.0]", "[1.0, 1.0]", "[continuation]: range", "is empty"),
        ("[-1.0, 1.0]", "[-1e308, 1e308]", "[continuation]: range", "beyond the limit of 1e+100"),
        ('"mu"', '"nu"', "[continuation]", "'nu' is no parameter of the model. Did you mean 'mu'?"),
        ("y = 0.2", "z = 0.2", "[[start]] 1: equilibrium", "'z' is no variable"),
        ('y = "x', 'y = "sqrt(x - 1)', "[[start]] 1", "the equation of y is NaN at (x = 0.1"),
    ],
)
def test_bad_input_gets_one_message(cli, hopf, tmp_path, right, wrong, place, cause):
    hopf.write_text(HOPF.replace(right, wrong))
    outcome = cli("run", "hopf.toml")
    (message,) = outcome.stderr.splitlines()
    assert (outcome.exit_code, outcome.stdout) == (2, "")
    assert message.startswith("error: hopf.toml: ")
    assert place in message and cause in message
    assert not (tmp_path / "results").exists()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["run", "hopf.toml", "--set", "C=1"], "--set: 'C' is no parameter of the model. Did you"),
        (["run", "hopf.toml", "--set", "c"], "--set c: expected NAME=VALUE"),
        (["run", "hopf.toml", "--set", "c=0,5"], "decimal comma"),
        (["run", "hopf.toml", "--set", "c=1,mu=2"], "Repeat --set for each name"),
        (["run", "hopf.toml", "--set", "c=nan"], "expected a finite number"),
        (["run", "hopf.toml", "--out", "hopf.toml"], "is a file. Name a folder"),
        (["run", "hopf.toml", "--out", "a.png"], "a result is several files"),
        (["run", "hpof.toml"], "no such file. Did you mean 'hopf.toml'?"),
        (["run", "fear_efect_alpha"], "Did you mean 'fear_effect_alpha'?"),
        (["run", "fear_effect"], "is a model, not a scenario"),
        (["simulte"], "Did you mean 'simulate'?"),
    ],
)
def test_bad_arguments(cli, hopf, words, cause):
    outcome = cli(*words)
    assert outcome.exit_code == 2
    assert cause in outcome.stderr


@pytest.mark.parametrize("failing", [0, 3])
def test_a_failed_write_leaves_the_earlier_results_whole(cli, hopf, tmp_path, monkeypatch, failing):
    cli("run", hopf, "--out", "a", "--no-plot", "--no-check")
    (tmp_path / "a" / "diagram.png").write_text("earlier")
    earlier, room = contents(tmp_path / "a"), iter(range(failing))

    def fill_the_disk(_):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fill_the_disk)
    outcome = cli("run", hopf, "--out", "a", "--no-plot", "--no-check", "--set", "c=0.5")
    assert outcome.exit_code == 2
    assert "cannot be written (No space left on device)" in outcome.stderr
    assert contents(tmp_path / "a") == earlier


def test_what_the_library_logs_goes_to_standard_error(cli, hopf, monkeypatch):
    monkeypatch.setattr(Exploration, "run", lambda *_: logging.getLogger("bifur").info("Compiling"))
    outcome = cli("run", hopf)
    assert outcome.stderr == "Compiling\n"
    assert not logging.getLogger("bifur").isEnabledFor(logging.INFO)


def test_help_imports_no_numerics():
    script = """
import sys
from bifur.cli import main
for words in [[], *([name] for name in main.list_commands(None))]:
    assert main([*words, "--help"], standalone_mode=False) == 0
    assert not {"numba", "scipy", "matplotlib", "symengine", "numpy"} & set(sys.modules), words
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert "--no-check" in done.stdout
