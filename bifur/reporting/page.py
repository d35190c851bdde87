"""`bifur.report`: gather what the page shows, and fill its template."""

import functools
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import jinja2

from bifur.files.writing import PathLike, write_file
from bifur.model.definition import definition_trees, equation_trees
from bifur.reporting import pictures
from bifur.reporting.latex import latex_table
from bifur.reporting.mathml import equation_math, name_math
from bifur.reporting.scenes import Scene, point_scene, regime_scene
from bifur.result import Result, captions
from bifur.result.reduction import reduced
from bifur.result.storage import load, result_path
from bifur.scenario import varied_axes
from bifur.support.errors import InputError
from bifur.support.progress import Progress, silent
from bifur.support.version import VERSION

REPORT_FILE = "report.html"


@dataclass(frozen=True)
class _Images:
    """A scene as the page holds it, or the reason why there is none."""

    addresses: Mapping[str, str] = field(default_factory=dict)
    caption: str = ""


def report(
    result: Result | PathLike,
    out: PathLike | None = None,
    *,
    portraits: bool = True,
    progress: Progress = silent,
) -> Path:
    """Write a result, or the one saved at a path, as one HTML file, and return the file's path.

    `out` is a file or a folder. By default the file is report.html, beside a saved result or
    else in the current folder. `portraits=False` leaves out the portraits and time series.
    """
    loaded, target = load(result), report_path(result, out)
    write_file(target, report_html(loaded, portraits=portraits, progress=progress))
    return target


def report_path(result: Result | PathLike, path: PathLike | None) -> Path:
    if path is None:
        path = Path() if isinstance(result, Result) else result_path(result).parent
    target = Path(path)
    if target.is_dir() or not target.suffix:
        return target / REPORT_FILE
    if target.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{target}: is no name for a report. End it with .html, or name a folder.")
    return target


def report_html(result: Result, *, portraits: bool = True, progress: Progress = silent) -> str:
    progress("Drawing the diagrams", 0, 1)
    model, latex = result.model, latex_table(result)
    equations = [equation_math(*item, derivative=True) for item in equation_trees(model).items()]
    equations += [
        equation_math(*item, derivative=False) for item in definition_trees(model).items()
    ]
    return _template().render(
        result=result,
        model=model,
        title=captions.title_of(result) or result.scenario.name,
        varied={axis.parameter: axis for axis in varied_axes(result.scenario)},
        regimes=captions.named_regimes(result),
        equations=equations,
        pictures=list(pictures.one_parameter_pictures(result)),
        plane=pictures.two_parameter_picture(result),
        scenes=dict(_scenes(result, progress)) if portraits else {},
        latex=latex,
        latex_address=pictures.data_address(latex.encode(), "tex"),
        version=VERSION,
    )


def _scenes(result: Result, progress: Progress) -> Iterator[tuple[str, _Images]]:
    makers: dict[str, Callable[[], Scene]] = {}
    result = reduced(result)  # so that every orbit stays on the level of the conserved sums
    for name, regime in captions.named_regimes(result).items():
        makers[name] = functools.partial(regime_scene, result, regime)
    for name, point in result.named_points.items():
        makers[name] = functools.partial(point_scene, result, point)
    for done, (name, make) in enumerate(makers.items()):
        progress(f"Drawing the portrait of {name}", done, len(makers))
        try:
            scene = make()
        except InputError as error:  # the equations are not finite near the point, say
            yield name, _Images(caption=f"There is no portrait: {error}")
        else:
            figures = {"portrait": scene.portrait, "series": scene.series}
            addresses = {key: pictures.screen_image(figure) for key, figure in figures.items()}
            yield name, _Images(addresses, scene.caption)


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("bifur.reporting"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals["captions"] = captions
    environment.filters |= {"math": name_math, "digits": _digits, "signs": _signs}
    return environment.get_template("report.html")


def _digits(value: complex, digits: int = captions.DIGITS) -> str:
    text = captions.number(value.real, digits)
    if value.imag:
        text += f" {'+' if value.imag > 0 else '-'} {captions.number(abs(value.imag), digits)}i"
    return _signs(text)


def _signs(text: str) -> str:
    return re.sub("(?<!e)-", "\N{MINUS SIGN}", text).replace("inf", "∞")
