"""The orbit diagram: the maxima of a variable on each attractor, and its largest Lyapunov exponent.

Each attractor of a regime is carried from value to value, outward from where the regime lists it.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bifur.model.reduction import Reduction
from bifur.result import Attractor, Result
from bifur.result.reduction import reduction_of
from bifur.result.tables import csv_text, heading
from bifur.solvers.flow import Flow
from bifur.solvers.integration import Integrator
from bifur.solvers.kernels.stepping import FAILED, FINISHED
from bifur.solvers.returns import dying_out
from bifur.support.floats import Array
from bifur.support.progress import Progress
from bifur.systems.scaling import natural_scales


class Recording:
    tolerance = 1e-7
    transient, recorded, at_rest = 3000, 3000, 300  # steps; the last suffice for an equilibrium
    parts = 12  # of a step, among which a maximum is looked for
    distinct = 1e-4  # of the variable's unit: maxima that differ by less are one


@dataclass(frozen=True, eq=False, kw_only=True)
class Trail:
    """One attractor at one value. An equilibrium has its state as its only maximum."""

    value: float
    maxima: Array
    exponent: float | None  # None where the field has no Jacobian


@dataclass(frozen=True, eq=False, repr=False)
class Trails:
    result: Result
    variable: str
    trails: tuple[Trail, ...]

    def __repr__(self) -> str:
        return f"<Orbit diagram of {self.variable}: {len(self.trails)} trails>"


def trails_of(result: Result, variable: str, count: int, progress: Progress) -> tuple[Trail, ...]:
    axis, sums = result.scenario.continuation, reduction_of(result.scenario)
    flow = Flow(sums.reduced if sums else result.model, [axis])
    values = np.interp((np.arange(count) + 0.5) / count, (0, 1), axis.range)
    trails: list[Trail] = []
    with np.errstate(all="ignore"):
        for done, regime in enumerate(result.regimes):
            progress("Simulating", done, len(result.regimes))
            inside = values[(regime.interval[0] <= values) & (values < regime.interval[1])]
            for attractor in regime.attractors:
                for way in (inside[inside >= regime.sample], inside[inside < regime.sample][::-1]):
                    trails += _carried(flow, sums, attractor, variable, way.tolist())
    return tuple(sorted(trails, key=lambda trail: trail.value))


def trails_csv(diagram: Trails) -> str:
    """A row for each maximum."""
    name, own = diagram.result.scenario.continuation.parameter, ("exponent",)
    rows = ([t.value, x, t.exponent] for t in diagram.trails for x in t.maxima.tolist())
    return csv_text([heading(name, own), f"max({diagram.variable})", *own], rows)


def _carried(
    flow: Flow, sums: Reduction | None, attractor: Attractor, variable: str, values: list[float]
) -> Iterator[Trail]:
    state = np.array([attractor.state[name] for name in flow.model.variables])
    column = list(attractor.state).index(variable)
    for value in values:
        here = flow.at(value)
        if (
            attractor.branch is None and not attractor.max
        ):  # a singular state, where no orbit starts
            yield Trail(value=value, maxima=np.array([attractor.state[variable]]), exponent=None)
            continue
        units = np.maximum(
            natural_scales(here.field, here.point(state), flow.axes).lengths[:-1], np.abs(state)
        )
        arc = Integrator(here, state, units, Recording.tolerance, logarithms=True).advance(
            Recording.transient
        )
        rests = (
            arc.status == FINISHED
            or np.ptp(arc.points[len(arc) // 2 :], axis=0).max() < Recording.tolerance
        )
        integrator = Integrator(
            here,
            arc.states[-1] * ~dying_out(arc),
            units,
            Recording.tolerance,
            logarithms=True,
            tangents=1,
        )
        arc = integrator.advance(
            Recording.at_rest if rests else Recording.recorded, orthonormal=True
        )
        if arc.status == FAILED or not len(arc):
            continue
        state, states = arc.states[-1], flow.angles.wrapped(arc.subdivided(Recording.parts)[1])
        x = (sums.expand(states) if sums else states)[:, column]
        peaks = x[1:-1][(x[1:-1] > x[:-2]) & (x[1:-1] >= x[2:])]
        cells = np.round(peaks / (Recording.distinct * np.abs(x).max()))
        maxima = (
            x[-1:] if rests or not len(peaks) else peaks[np.unique(cells, return_index=True)[1]]
        )
        late = len(arc) // 5  # by then the tangent has turned into the fastest growing direction
        yield Trail(
            value=value,
            maxima=maxima,
            exponent=float(arc.growths[late:].sum() / arc.lengths[late:].sum()),
        )
