"""The rows of the benchmark's table."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

HEADER = "| Work | bifur | Against | Ratio | Target | Met | Notes |\n|---|---|---|---|---|---|---|"


class CannotMeasureError(Exception):
    """A tool is missing, or one side did not do the work. The target counts as missed."""


@dataclass(frozen=True)
class Row:
    work: str
    ours: str = ""
    theirs: str = ""
    ratio: float = math.nan
    at_most: float = math.inf
    at_least: float = 0.0
    note: str = ""

    @property
    def met(self) -> bool:
        return self.at_least <= self.ratio <= self.at_most

    def markdown(self) -> str:
        ratio = target = ""
        if not math.isnan(self.ratio):
            ratio = f"{self.ratio:.3g}"
            target = f"≥ {self.at_least:g}" if self.at_least else f"≤ {self.at_most:g}"
        verdict = "yes" if self.met else "**no**"
        cells = (self.work, self.ours, self.theirs, ratio, target, verdict, self.note)
        return f"| {' | '.join(' '.join(cell.replace('|', '/').split()) for cell in cells)} |"


def summary(rows: Sequence[Row]) -> str:
    return f"{sum(row.met for row in rows)} of {len(rows)} targets met."


def duration(seconds: float) -> str:
    if seconds < 1e-3:
        return f"{seconds * 1e6:.0f} µs"
    return f"{seconds * 1e3:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def size(count: float) -> str:
    return f"{count / 1e3:.3g} kB" if count < 0.9995e6 else f"{count / 1e6:.4g} MB"
