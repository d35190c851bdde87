"""Clocks and gauges."""

import json
import os
import resource
import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from benchmarks.table import CannotMeasureError

ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
LEAST_STEPS = 100

_ENOUGH_STEPS = 103  # a step length is kept once it gives no more than this
_REPEATS = 15
_PATIENCE = 1.0  # seconds, after which a measurement is repeated no more
_LEAST_ROUNDS = 3
_TURN, _ALL_ROUNDS = 0.1, 8.0  # seconds


def cpu_seconds() -> float:
    """Of this process and of its children that have ended."""
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def fastest(
    work: Callable[[], object],
    clock: Callable[[], float] = cpu_seconds,
    patience: float = _PATIENCE,
) -> float:
    """The least of several times, as whatever else the machine does can only add to one."""
    times: list[float] = []
    while len(times) < _REPEATS and sum(times) < patience:
        start = clock()
        work()
        times.append(clock() - start)
    return min(times)


def in_turns(*works: Callable[[], object], clock: Callable[[], float] = cpu_seconds) -> list[float]:
    """The least time of each. A shared machine's speed drifts, so they take turns."""
    rounds: list[list[float]] = []
    deadline = time.perf_counter() + _ALL_ROUNDS
    while len(rounds) < _LEAST_ROUNDS or time.perf_counter() < deadline:
        rounds.append([fastest(work, clock, patience=_TURN) for work in works])
    return [min(times) for times in zip(*rounds, strict=True)]


def peak_allocation(work: Callable[[], object]) -> int:
    """In bytes. It counts Python's objects and NumPy's arrays."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def step_length(count_steps: Callable[[float], int], guess: float) -> float:
    """The cap on a step's length that gives the fewest steps, but at least LEAST_STEPS."""
    length, tried = guess, {}
    for _ in range(10):
        steps = count_steps(length)
        if steps >= LEAST_STEPS and steps in tried.values():
            break  # the solver's own control sets the steps, and the cap does not matter
        tried[length] = steps
        if LEAST_STEPS <= steps <= _ENOUGH_STEPS:
            break
        length *= 2 * steps / (LEAST_STEPS + _ENOUGH_STEPS)
    if not (enough := [length for length, steps in tried.items() if steps >= LEAST_STEPS]):
        raise CannotMeasureError(f"no step length gives {LEAST_STEPS} steps.")
    return min(enough, key=tried.__getitem__)


@dataclass(frozen=True)
class Usage:
    seconds: float  # on the wall clock
    cpu_seconds: float
    memory: int  # the peak of resident bytes
    output: str


def launch(words: Sequence[str | Path], environment: Mapping[str, str] | None = None) -> Usage:
    """Run Python with these arguments, and measure the whole process."""
    done = subprocess.run(
        [sys.executable, "-S", Path(__file__).with_name("launcher.py"), sys.executable, *words],
        cwd=Path(__file__).parents[1],
        env={**os.environ, **ONE_THREAD, **(environment or {})},
        capture_output=True,
        text=True,
        check=True,
    )
    report = json.loads(done.stdout)
    if failure := report.pop("failure"):
        last_line = ["", *report["output"].strip().splitlines()][-1]
        raise CannotMeasureError(f"{failure}. {last_line}")
    return Usage(**report)
