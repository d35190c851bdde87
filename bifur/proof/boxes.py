"""Bisect and merge boxes, which are intervals of shape (2, boxes, coordinates).

A coordinate's size is |x| + its unit: linear near zero, and logarithmic far from it.
"""

import numpy as np

from bifur.proof.intervals import Intervals
from bifur.support.floats import Array, BoolArray, IndexArray

# Of a coordinate's size. Nearer than the root of the rounding error, two roots look like one.
RESOLUTION = 1e-8
NEARBY = 1e-5  # places that differ by less may mean the same point


def sizes(boxes: Intervals, units: Array) -> Array:
    return np.asarray(np.abs(boxes).max(axis=0) + units)


def widened(boxes: Intervals, margin: Array | float) -> Intervals:
    return np.array([boxes[0] - margin, boxes[1] + margin])


def hull(boxes: Intervals) -> Intervals:
    return np.array([boxes[0].min(axis=0), boxes[1].max(axis=0)])


def overlap(one: Intervals, other: Intervals) -> BoolArray:
    return np.asarray(((one[0] <= other[1]) & (other[0] <= one[1])).all(axis=-1))


def bisected(boxes: Intervals, axes: IndexArray, units: Array) -> Intervals:
    """All the lower halves, and then all the upper ones."""
    rows = np.arange(len(axes))
    ends, unit = boxes[:, rows, axes], units[axes]
    cuts = np.clip(unit * np.sinh(np.arcsinh(ends / unit).mean(axis=0)), ends[0], ends[1])
    halves = np.concatenate([boxes, boxes], axis=1)
    halves[1, rows, axes] = halves[0, rows + len(rows), axes] = cuts
    return halves


def merged(boxes: Intervals, margins: Array | float = 0.0) -> Intervals:
    """The hull of each group that no hyperplane can split. The hulls lie `margins` apart."""
    reach = widened(boxes, margins)
    hulls, pending = [], [np.arange(boxes.shape[1])] if boxes.size else []
    while pending:
        group = pending.pop()
        for axis in range(boxes.shape[2] * (len(group) > 1)):
            group = group[np.argsort(reach[0, group, axis], kind="stable")]
            low, high = reach[:, group, axis]
            if len(gaps := np.flatnonzero(low[1:] > np.maximum.accumulate(high)[:-1])):
                pending += np.split(group, gaps + 1)[::-1]
                break
        else:
            hulls.append(hull(boxes[:, group]))
    return stacked(hulls, boxes.shape[2])


def stacked(boxes: list[Intervals], coordinates: int) -> Intervals:
    return np.array(boxes).reshape(-1, 2, coordinates).swapaxes(0, 1)
