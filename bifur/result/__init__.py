"""Results: immutable, self-contained records of a run, and their files."""

from bifur.result.labels import AttractorKind, End, Kind, PointType, Verdict
from bifur.result.orbit import Orbit
from bifur.result.ration import Ration
from bifur.result.records import Attractor, Branch, Census, Finding, Point, Regime, Result, Search
from bifur.result.seeds import CannotTraceError, Seed, Trace

__all__ = ["Attractor", "Branch", "Finding", "Orbit", "Point", "Regime", "Result", "Seed", "Trace"]
__all__ += [
    "AttractorKind",
    "CannotTraceError",
    "Census",
    "End",
    "Kind",
    "PointType",
    "Ration",
    "Search",
    "Verdict",
]
