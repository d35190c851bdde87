"""Check a finished result again, and bring up to date what depends on the verdicts."""

from dataclasses import replace

from threadpoolctl import threadpool_limits

from bifur import detector
from bifur.analysis.regimes import find_regimes
from bifur.files import PathLike
from bifur.progress import Progress, silent
from bifur.result.records import Result


def check(result: Result | PathLike, *, progress: Progress = silent) -> Result:
    """A copy of a result, or of a saved one, with a verdict on every point and with `findings`.

    Its `regimes` are found anew, since they say where the check disputes the diagram.
    """
    with threadpool_limits(1):
        checked = detector.check(result, progress=progress)
        return replace(checked, regimes=find_regimes(checked))
