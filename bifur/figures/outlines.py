"""A quick way to a PDF: letters drawn as outlines, so that no font is embedded."""

import importlib.util
import sys

from matplotlib.figure import Figure
from matplotlib.patheffects import Normal
from matplotlib.text import Text

_SUBSETTER = "fontTools.subset"


def outline_letters(figure: Figure) -> None:
    """Embedding a font would take as long as all else that a run draws."""
    for text in figure.findobj(Text):
        text.set_path_effects([Normal()])
    _defer_subsetter()


def _defer_subsetter() -> None:
    """Matplotlib's PDF backend imports it for fonts only, in twice the time that the PDF takes."""
    if _SUBSETTER in sys.modules:
        return
    if (spec := importlib.util.find_spec(_SUBSETTER)) and spec.loader:
        spec.loader = importlib.util.LazyLoader(spec.loader)
        module = sys.modules[_SUBSETTER] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
        vars(sys.modules["fontTools"])["subset"] = module  # as an import would
