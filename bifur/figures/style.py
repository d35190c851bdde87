"""The look that all figures share, and how a figure is made and written."""

import io
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colorbar import Colorbar
from matplotlib.figure import Figure

from bifur.figures.file_names import FORMATS as FORMATS
from bifur.figures.names import GREEK, split_name, unicode_name
from bifur.files.writing import PathLike, write_file
from bifur.result.captions import printable
from bifur.support.errors import InputError

# Okabe and Ito's colours, which stay apart under every common kind of colour blindness.
BLACK = "#000000"
BLUE = "#0072b2"
VERMILION = "#d55e00"
GREEN = "#009e73"
PURPLE = "#cc79a7"
ORANGE = "#e69f00"
SKY = "#56b4e9"
YELLOW = "#f0e442"
GREY = "#707070"
PALETTE = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, BLACK)  # yellow is too faint for a line

SIZE = (6.4, 4.2)  # inches: the text width of a one-column journal page
PRINT_DPI = 300

_PAPER: dict[Any, Any] = {
    "axes.formatter.limits": (-4, 5),
    "axes.labelsize": 11,
    "axes.linewidth": 0.7,
    "axes.prop_cycle": mpl.rcsetup.cycler(color=PALETTE),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
    "font.size": 9,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "lines.linewidth": 1.4,
    "pdf.fonttype": 42,  # many publishers refuse Type 3, the default
    "savefig.bbox": "standard",
    "svg.hashsalt": "bifur",  # the same figure gives the same file
    "text.parse_math": True,
    "text.usetex": False,  # TeX would take a title for code
}
_SAVING: dict[str, dict[str, Any]] = {
    "png": {"pil_kwargs": {"compress_type": zlib.Z_RLE}},  # twice as fast on a mostly white picture
    "svg": {"metadata": {"Date": None}},
    "pdf": {"metadata": {"CreationDate": None}},
}


@contextmanager
def paper_style() -> Iterator[None]:
    """Draw inside `with paper_style():`. The user's own settings return afterwards."""
    with mpl.rc_context(_PAPER), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the figure shows a box for it
        yield


def symbol(name: str) -> str:
    """A label for a variable or a parameter: `alpha` is α, `y1` is y₁, `g_Na` has a subscript."""
    letter, subscript = split_name(name)
    known_letter = letter.isascii() or letter in GREEK.values()
    if subscript and not subscript.isdigit() and known_letter:
        return rf"${letter}_\mathrm{{{subscript}}}$"
    return literal(unicode_name(name))  # mathtext takes a tenth of a second to start


def literal(text: str) -> str:
    """A label that shows a user's text as it is, dollar signs and all."""
    return printable(text).replace("$", r"\$")


def label_axes(ax: Axes, *names: str) -> None:
    """Name the two or three axes, with single letters in italics as in a formula."""
    for axis, name in zip("xyz", names, strict=False):
        getattr(ax, f"set_{axis}label")(symbol(name), style=_slant(name))


def name_colour_bar(bar: Colorbar, name: str) -> None:
    bar.ax.set_title(symbol(name), loc="center", style=_slant(name), fontsize="large")


def _slant(name: str) -> str:
    return "italic" if len(split_name(name)[0]) == 1 else "normal"


def new_figure(size: tuple[float, float] = SIZE) -> Figure:
    """A figure for a file. pyplot does not know it, so it opens no window and needs no closing."""
    with paper_style():
        figure = Figure(figsize=size, layout="constrained")
    FigureCanvasAgg(figure)
    return figure


def given_axes(ax: object) -> Axes | None:
    """The caller's `ax`, which is easily a figure, or the array that plt.subplots returns."""
    if ax is None or isinstance(ax, Axes):
        return ax
    raise InputError(
        f"ax: expected one Axes, not a {type(ax).__name__}. Give ax from "
        "figure, ax = plt.subplots(), or ax[0] if there are several."
    )


def pyplot_figure(size: tuple[float, float] = SIZE) -> Figure:
    """A new figure of pyplot's, which `plt.show()` and notebooks display."""
    import matplotlib.pyplot as plt

    # A figure made inside rc_context would lose the interactive mode that a notebook switches on.
    return plt.figure(figsize=size, layout="constrained")


def pyplot_axes(size: tuple[float, float] = SIZE, projection: str | None = None) -> Axes:
    figure = pyplot_figure(size)
    with paper_style():
        return figure.add_subplot(projection=projection)


def figure_bytes(figure: Figure, format: str, *, dpi: float = PRINT_DPI) -> bytes:
    """The content of the figure's file, in one of FORMATS."""
    content = io.BytesIO()
    with paper_style():
        figure.savefig(content, format=format, dpi=dpi, **_SAVING[format])
    return content.getvalue()


def format_of(path: PathLike) -> str:
    """The format that a file's name asks for."""
    format = Path(path).suffix.lower().removeprefix(".")
    if format not in FORMATS:
        raise InputError(f"{path}: is no name for a figure. End it with .png, .svg or .pdf.")
    return format


def save_figure(figure: Figure, path: PathLike) -> None:
    """Write the figure, whole or not at all, in the format that the name ends with."""
    write_file(path, figure_bytes(figure, format_of(path)))
