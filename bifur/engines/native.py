"""bifur's own engine: it hands each seed to the function that its `Kind.tracer` names."""

import pkgutil
from collections.abc import Callable, Mapping
from typing import TypeAlias

import numpy as np
import scipy
import symengine

from bifur.curves.base import ContinuationProblem, Settings
from bifur.result import CannotTraceError, Ration, Seed, Trace
from bifur.scenario import Scenario, varied_axes
from bifur.solvers.newton import StepFailedError
from bifur.systems.field import compiled_field

Tracer: TypeAlias = Callable[[ContinuationProblem, Seed], Trace]


class NativeEngine:
    def __init__(self, scenario: Scenario, settings: Settings | None = None) -> None:
        self.scenario, self.settings = scenario, settings or Settings()

    @property
    def versions(self) -> Mapping[str, str]:
        return {module.__name__: module.__version__ for module in (np, scipy, symengine)}

    def trace(self, seed: Seed, ration: Ration | None = None) -> Trace:
        axes = varied_axes(self.scenario)
        axes = axes[: seed.kind.parameters]
        field = compiled_field(self.scenario.model, tuple(axis.parameter for axis in axes))
        # Imported on first use: only cycles need Numba, which takes half a second to load.
        tracer: Tracer = pkgutil.resolve_name(f"bifur.curves.{seed.kind.tracer}")
        # A failed step is full of NaN and overflow. The loop tests for them, and tries again.
        with np.errstate(all="ignore"):
            try:
                return tracer(ContinuationProblem(field, axes, self.settings, ration), seed)
            except StepFailedError as error:
                raise CannotTraceError(f"{error}. {error.end.remedy}") from None

    def close(self) -> None:
        """There is nothing to release."""
