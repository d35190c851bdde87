"""Whole commands, as a user waits for them."""

import math
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path

from benchmarks.measuring import Usage, launch
from benchmarks.table import CannotMeasureError, Row, duration, size

_IMPORT = ("-c", "import numba, scipy.integrate, matplotlib.pyplot")
_REPEATS = 4  # the first may have caches to fill
_MEMORY = 500e6
_SWEEP_ROUNDS = 3
_SWEEP_SECONDS = 35  # on one core: starting the processes takes 2, and is not shared out


def _bifur(*words: str, environment: Mapping[str, str] | None = None) -> Usage:
    with tempfile.TemporaryDirectory() as out:
        return launch(("-m", "bifur", *words, "--out", out), environment)


def _quickest(usages: list[Usage]) -> Usage:
    return min(usages, key=lambda usage: usage.seconds)


def _against_import(work: str, ours: Usage, theirs: Usage, at_most: float) -> Row:
    return Row(
        work,
        duration(ours.seconds),
        f"import {duration(theirs.seconds)}",
        ours.seconds / theirs.seconds,
        at_most=at_most,
        note=f"Wall clock. In CPU time the ratio is {ours.cpu_seconds / theirs.cpu_seconds:.3g}.",
    )


def whole_run() -> Iterator[Row]:
    pairs = [(_bifur("run", "fear_effect_alpha"), launch(_IMPORT)) for _ in range(_REPEATS)]
    ours, theirs = (_quickest(list(side)) for side in zip(*pairs, strict=True))
    yield _against_import("`bifur run fear_effect_alpha`", ours, theirs, 2.5)
    yield Row("Its peak memory", size(ours.memory), size(_MEMORY), ours.memory / _MEMORY, at_most=1)


def first_run() -> Iterator[Row]:
    theirs = _quickest([launch(_IMPORT) for _ in range(_REPEATS)])
    with tempfile.TemporaryDirectory() as cache:
        ours = _bifur("run", "fear_effect_alpha", environment={"NUMBA_CACHE_DIR": cache})
        if not any(Path(cache).rglob("*.nbc")):
            raise CannotMeasureError("the run compiled no kernel into its empty cache.")
    yield _against_import("The very first run, which compiles the kernels", ours, theirs, 25)


def sweep_speedup() -> Iterator[Row]:
    def sweep(runs: int, workers: int) -> Usage:
        grid = f"h=0.6:0.8:{runs}"
        return _bifur("sweep", "prey_refuge_sigma", "--vary", grid, "--workers", str(workers))

    few, more = (sweep(runs, 1).cpu_seconds for runs in (2, 8))
    runs = 2 * math.ceil(_SWEEP_SECONDS / 2 / max((more - few) / 6, 0.1))
    rounds = [[sweep(runs, workers).seconds for workers in (1, 2)] for _ in range(_SWEEP_ROUNDS)]
    one, two = map(min, zip(*rounds, strict=True))
    yield Row(
        "`bifur sweep`: speed-up on two cores",
        duration(two),
        f"one core {duration(one)}",
        one / two,
        at_least=1.7,
        note=f"{runs} runs of prey_refuge_sigma, with check, table and map. Wall clock.",
    )
