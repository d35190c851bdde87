"""A cycle as a point of its curve, with its Floquet multipliers.

By Liouville's formula, their product is exp ∫ trace f_x dt. In the plane that is the nontrivial
multiplier itself, and otherwise it is a check of them.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from bifur.continuation.curve import CurvePoint
from bifur.curves.crossings import SpectralSample
from bifur.curves.cycles.grid import Grid
from bifur.curves.cycles.kernels.monodromy import LARGEST
from bifur.curves.cycles.mesh import MeshMonitor
from bifur.curves.cycles.stiffness import Stiffness
from bifur.support.floats import TINY, Array
from bifur.systems.jacobian import Determinant
from bifur.systems.spectrum import NO_SPECTRUM, Multipliers, Spectrum, qr_eigenvalues


class NearbyEquilibrium(NamedTuple):
    z: Array  # the state and the parameters
    spectrum: Spectrum
    distance: float  # from the cycle, as a share of its extent


class History(NamedTuple):
    """Of the curve up to a cycle."""

    largest_amplitude: float = 0.0
    least_log_period: float = math.inf


@dataclass(slots=True, eq=False, kw_only=True)
class CycleSample(SpectralSample):
    """A guess sets only u, tangent, weights, grid and perhaps `across`."""

    grid: Grid
    spectrum: Multipliers = NO_SPECTRUM
    determinant: Determinant = Determinant()  # of the bordered Jacobian
    least: Sequence[float] = ()  # of each variable
    most: Sequence[float] = ()
    amplitude: float = 0.0  # the largest extent of a variable, in natural units
    radius: float = 0.0  # the distance from its mean, roughly, as an arclength
    mesh_monitor: MeshMonitor = MeshMonitor(np.empty(0), np.empty(0))
    defect: float = math.inf  # the largest
    across: Array | None = None  # in two parameters: a second tangent to the surface of cycles
    equilibria: Sequence[NearbyEquilibrium] = ()  # if it stands for a connecting orbit
    history: History = History()

    @property
    def log_period(self) -> float:
        return self.u.item(self.grid.period_index)

    @property
    def slope(self) -> float:
        """How fast the last parameter changes along the curve, in natural units."""
        return self.tangent.item(-1) / self.grid.lengths.item(-1)


CyclePoint: TypeAlias = CurvePoint[CycleSample]


def is_level(one: CycleSample, other: CycleSample) -> bool:
    """Whether two cycles have the same parameter, within the error of a mesh."""
    return bool(abs(one.u[-1] - other.u[-1]) < 1e-8 * one.grid.lengths[-1])


def is_stiff(cycle: CycleSample) -> bool:
    """Whether some decay is too fast for its mesh."""
    return bool(cycle.mesh_monitor.time_constants.max(initial=0.0) > Stiffness.undamped)


def floquet_multipliers(monodromy: Array, trace: float, error: float) -> Multipliers:
    """`error` is that of the trivial multiplier."""
    if len(monodromy) == 0:  # on a circle there is no way off the cycle, as if it were superstable
        return Multipliers([0j], 0.0)
    if len(monodromy) == 1:
        return Multipliers([complex(math.exp(min(trace, math.log(LARGEST))))], min(1.0, error))
    if not math.isfinite(sum(monodromy.ravel().tolist())):
        return Multipliers([0j] * len(monodromy), 1.0)
    values = qr_eigenvalues(monodromy)  # it is graded, which keeps the small ones accurate
    # A mismatch is charged to the smallest, as it is the fastest decay that a mesh misses.
    if smallest := min(moduli := list(map(abs, values))):
        mismatch = abs(sum(map(math.log, moduli)) - trace)
        error = max(error, min(1.0, smallest) * min(1.0, mismatch))
    return Multipliers(values, error if error < 1 else 1.0)


def log_modulus(multiplier: complex) -> float:
    return math.log(abs(multiplier) + TINY)


def passing(multipliers: Multipliers, value: float) -> float:
    """∏(μ - value)/(|μ| + 1) over the nontrivial μ: it changes sign when a real one passes."""
    return math.prod([(x - value) / (abs(x) + 1) for x in multipliers.values]).real
