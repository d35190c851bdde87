"""Ctrl-C, as a real signal, at each stage of a run."""

import os
import pickle
import signal
import subprocess
import sys
import threading
from pathlib import Path

import pytest

import bifur
from bifur import api, detector
from bifur.engines.native import NativeEngine
from bifur.figures import plotting
from bifur.support.interruption import interruptible
from tests.api.scenarios import contents


@pytest.fixture(autouse=True)
def keyboard():
    """A job in the background inherits a Ctrl-C that is ignored."""
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    assert signal.signal(signal.SIGINT, earlier) is signal.default_int_handler


@pytest.fixture
def press(monkeypatch):
    """Press Ctrl-C as a function is called for the nth time."""

    def arrange(owner, name, nth=1):
        function, calls = getattr(owner, name), []

        def pressing(*arguments, **options):
            calls.append(name)
            if len(calls) == nth:
                signal.raise_signal(signal.SIGINT)
            return function(*arguments, **options)

        monkeypatch.setattr(owner, name, pressing)

    return arrange


@pytest.mark.parametrize(
    ("moment", "branches", "checked"),
    [
        ((NativeEngine, "trace", 2), 1, False),
        ((detector, "check"), 2, False),
        ((api, "find_regimes"), 2, True),
        ((plotting, "figure_files"), 2, True),
    ],
    ids=["tracing", "check", "regimes", "drawing"],
)
def test_what_is_finished_is_kept(cli, hopf, press, moment, branches, checked):
    press(*moment)
    outcome = cli("run", hopf, "--out", "a")
    result = bifur.load("a")
    assert outcome.exit_code == 130
    assert outcome.stderr.endswith("Interrupted.\n")
    assert (len(result.branches), result.checked) == (branches, checked)
    assert result.interrupted == (branches == 1) == ("incomplete" in outcome.stdout)
    assert ("cross-check was interrupted" in outcome.stderr) == (branches == 2 and not checked)
    assert result["H1"]["mu"] == pytest.approx(0, abs=1e-9)
    assert len(result.regimes) == 2


def test_before_the_first_branch_the_earlier_results_stay(cli, hopf, press):
    cli("run", hopf, "--out", "a", "--no-plot", "--no-check")
    earlier = contents(Path("a"))
    press(NativeEngine, "trace")
    assert cli("run", hopf, "--out", "a").exit_code == 130
    assert contents(Path("a")) == earlier


@pytest.mark.parametrize("moment", [(os, "fsync", 2), (Path, "replace", 2)], ids=["write", "move"])
def test_saving_is_not_cut_short(cli, hopf, press, moment):
    press(*moment)
    cli("run", hopf, "--out", "a", "--no-plot", "--no-check")
    assert len(contents(Path("a"))) == 4
    assert len(bifur.load("a").branches) == 2


def test_python_gets_the_finished_branches(hopf, press):
    press(NativeEngine, "trace", 2)
    with pytest.raises(KeyboardInterrupt) as caught:
        bifur.run(hopf)
    result = pickle.loads(pickle.dumps(caught.value)).result
    assert [branch.kind for branch in result.branches] == ["equilibrium"]
    assert "interrupted" in result.regimes[-1].description


def test_an_interrupt_in_disguise_is_recognised():
    def kernel():
        try:
            signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            raise SystemError("returned a result with an exception set") from None

    with pytest.raises(KeyboardInterrupt), interruptible():
        kernel()
    with pytest.raises(SystemError), interruptible():
        raise SystemError


def test_an_interrupt_in_a_destructor_is_not_lost(capfd):
    class Doomed:
        def __del__(self):
            signal.raise_signal(signal.SIGINT)

    naps = 0
    with pytest.raises(KeyboardInterrupt), interruptible():
        Doomed()
        while (naps := naps + 1) < 1000:
            threading.Event().wait(0.01)
    assert naps < 1000
    assert capfd.readouterr().err == ""


@pytest.mark.skipif(os.name != "posix", reason="sends a signal to another process")
def test_a_first_run_says_that_it_compiles_and_can_be_interrupted_there(hopf, tmp_path):
    command = [sys.executable, "-m", "bifur", "run", hopf, "--out", tmp_path / "a"]
    fresh = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, env=fresh, text=True, **pipes) as process:
        line = process.stderr.readline()
        process.send_signal(signal.SIGINT)
        rest = process.stderr.read()
    assert line.startswith("Compiling the kernels")
    assert (process.returncode, rest) == (130, "Interrupted.\n")
    assert not (tmp_path / "a" / "result.json").exists()  # no branch was finished
