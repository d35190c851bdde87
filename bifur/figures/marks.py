"""Markers for special points. The shape tells the type as well as the colour does."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from bifur.arrays import Array
from bifur.figures.labelling import PointLabels
from bifur.figures.request import Request
from bifur.figures.strokes import once
from bifur.figures.style import BLACK, GREEN, GREY, ORANGE, PURPLE, SKY, VERMILION, YELLOW
from bifur.result.labels import PointType, Verdict
from bifur.result.records import Point

# Shape, fill and size. The sizes even out the shapes' areas.
_MARKERS = {
    PointType.H: ("o", VERMILION, 5.5),
    PointType.LP: ("s", GREEN, 5.0),
    PointType.BP: ("D", ORANGE, 4.6),
    PointType.KINK: ("d", GREY, 5.0),
    PointType.LPC: ("s", SKY, 4.6),
    PointType.PD: ("^", PURPLE, 5.6),
    PointType.NS: ("v", YELLOW, 5.6),
    PointType.BPC: ("D", SKY, 4.4),
    PointType.HOM: ("*", PURPLE, 8.5),
    PointType.HET: ("*", YELLOW, 8.5),
    PointType.SNIC: ("p", PURPLE, 6.0),
    PointType.BT: ("o", BLACK, 5.5),
    PointType.CP: ("^", GREEN, 6.0),
    PointType.GH: ("s", VERMILION, 5.0),
    PointType.ZH: ("D", YELLOW, 4.8),
    PointType.HH: ("h", SKY, 6.0),
    PointType.UZ: ("o", "white", 3.4),
}
_DOUBTS: dict[Verdict, dict[str, Any]] = {
    Verdict.REFUTED: {"marker": "x", "markersize": 10, "markeredgewidth": 1.5, "color": VERMILION},
    Verdict.UNRESOLVED: {"marker": "o", "markersize": 10, "fillstyle": "none", "color": GREY},
}
_SUFFIXES = {Verdict.REFUTED: " (refuted)", Verdict.UNRESOLVED: "?"}


def mark_points(ax: Axes, request: Request, places: Mapping[str, Array]) -> None:
    """Mark each named point at every row of its places, and label it at the first."""
    points = {name: request.result[name] for name in places}
    for name, point in points.items():
        _mark(ax, name, point, places[name])
    if request.labels and places:
        # Where room is short, bifurcations come before requested values.
        names = sorted(places, key=lambda name: points[name].type is PointType.UZ)
        texts = [name + _SUFFIXES.get(points[name].check, "") for name in names]
        anchors = np.array([places[name][0] for name in names])
        PointLabels(ax, texts, anchors, np.vstack(list(places.values())))


def _mark(ax: Axes, name: str, point: Point, places: Array) -> None:
    shape, fill, size = _MARKERS.get(point.type, _MARKERS[PointType.KINK])
    layer = 3 if point.type is PointType.UZ else 4
    ax.plot(
        *places.T, shape, ms=size, mfc=fill, mec=BLACK, mew=0.6, zorder=layer, gid=f"point-{name}"
    )
    if doubt := _DOUBTS.get(point.check):
        label = once(ax, f"{point.check} by the cross-check")
        ax.plot(*places.T, linestyle="none", zorder=4.5, label=label, **doubt)
