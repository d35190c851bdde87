"""The cost of a proof, against the import of the libraries."""

import functools
import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from threadpoolctl import threadpool_limits

from benchmarks.measuring import fastest, launch
from benchmarks.table import CannotMeasureError, Row, duration
from bifur import Axis, Model, Scenario, load_scenario, run
from bifur.proof import prove

_IMPORT = ("-c", "import numba, scipy.integrate, matplotlib.pyplot")
_SIZES = range(1, 7)


def bundled_proofs() -> Iterator[Row]:
    for path in sorted((Path(__file__).parents[1] / "scenarios").glob("*.toml")):
        if not (scenario := load_scenario(path)).two_parameter:
            yield _row(f"The proof of `{path.stem}`", _seconds(scenario))


def proof_growth() -> Iterator[Row]:
    for name, family in (("a feedback loop", _feedback_loop), ("a food chain", _food_chain)):
        seconds = [_seconds(family(size)) for size in _SIZES]
        note = f"From 1 to {_SIZES[-1]} variables: {', '.join(map(duration, seconds))}."
        yield _row(f"The proof of {name} of {_SIZES[-1]} variables", seconds[-1], note)


def _feedback_loop(size: int) -> Scenario:
    """The last stage promotes the first, which gives two folds."""
    equations = {"x1": f"0.1 + p*x{size}^2/(1 + x{size}^2) - x1"}
    equations |= {f"x{k}": f"x{k - 1} - x{k}" for k in range(2, size + 1)}
    return _scenario(equations, (0, 4))


def _food_chain(size: int) -> Scenario:
    """Lotka-Volterra. Each level invades at a branch point, and there are 2^size faces."""
    equations = {}
    for k in range(1, size + 1):
        gain = "p" if k == 1 else f"x{k - 1} - 0.{k}"
        equations[f"x{k}"] = f"x{k}*({gain} - x{k}" + f" - x{k + 1}" * (k < size) + ")"
    return _scenario(equations, (0.1, 20))


def _scenario(equations: dict[str, str], span: tuple[float, float]) -> Scenario:
    model = Model(equations, {"p": span[0]}, bounds=dict.fromkeys(equations, (0, math.inf)))
    return Scenario(model, Axis("p", span))


def _seconds(scenario: Scenario) -> float:
    result = run(replace(scenario, follow_cycles=False), check=False)
    with threadpool_limits(1):
        if (proof := prove(result).proof).status != "complete":
            raise CannotMeasureError(f"the proof is {proof.status}. {proof.reason}")
        return fastest(lambda: prove(result))


def _row(work: str, seconds: float, note: str = "") -> Row:
    theirs = _import_seconds()
    against = f"import {duration(theirs)}"
    return Row(work, duration(seconds), against, seconds / theirs, 1, note=f"CPU time. {note}")


@functools.cache
def _import_seconds() -> float:
    return min(launch(_IMPORT).cpu_seconds for _ in range(3))
