"""`bifur.orbits`: the orbit diagram of a scenario, or of a result."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from bifur.analysis.orbit_diagram import Trails, trails_of
from bifur.api import run
from bifur.files.values import as_number, require_known
from bifur.loading import ModelSource, load_model
from bifur.result import Result
from bifur.solvers.integration import DENSE_UP_TO_VARIABLES
from bifur.support.errors import InputError, located
from bifur.support.progress import Progress, silent

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_VALUES = 100_000


class OrbitDiagram(Trails):
    def plot(self, *, ax: Axes | None = None, branches: bool = False) -> Axes:
        """Draw the maxima on `ax`; or on a new figure, with the exponent below them.

        `branches` draws the bifurcation diagram over them.
        """
        from bifur.figures import orbit_diagram, style

        if ax := style.given_axes(ax):
            with style.paper_style():
                orbit_diagram.draw_maxima(ax, self, branches=branches)
            return ax
        return orbit_diagram.fill(style.pyplot_figure(orbit_diagram.SIZE), self, branches=branches)


def orbits(
    source: ModelSource,
    /,
    parameter: str | None = None,
    range: tuple[float, float] | None = None,
    *,
    variable: str | None = None,
    values: int = 400,
    parameters: Mapping[str, float] | None = None,
    progress: Progress = silent,
) -> OrbitDiagram:
    """The maxima of `variable` on every attractor, at so many `values` of the parameter.

    The source is a result, or else is run first: a scenario, or a model with a parameter's range.
    """
    model = load_model(source)
    if len(model.variables) > DENSE_UP_TO_VARIABLES:
        raise InputError(
            f"an orbit diagram is limited to {DENSE_UP_TO_VARIABLES} variables. "
            "Use `simulate` with `vary`."
        )
    with located("variable"):
        require_known(variable := variable or model.variables[0], model.variables, "variable")
    with located("values"):
        if not (count := as_number(values)).is_integer() or not 1 <= count <= _MOST_VALUES:
            raise InputError(f"expected a whole number from 1 to {_MOST_VALUES}, not {count:g}.")
    if isinstance(source, Result) and source.search and not (parameter or range or parameters):
        result = source
    else:
        result = run(
            source, parameter, range, parameters=parameters, check=False, progress=progress
        )
    return OrbitDiagram(result, variable, trails_of(result, variable, int(count), progress))
