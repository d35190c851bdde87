"""Bound the memory of a long path: whenever it holds too many numbers, halve its regular points."""

from bifur.continuation.curve import CurvePoint, S

_MOST_NUMBERS = 1_500_000  # unknowns in all the samples; with their tangents and grids, 100 MB
_EVERY = 32  # points, after which the numbers are counted again
_RECENT = 40  # points, which stay: a curve looks back at them to recognise its end


def thin(path: list[CurvePoint[S]], added: int) -> None:
    """In place, after so many points were added. Special points and their neighbours stay."""
    if len(path) % _EVERY >= added or sum(len(p.sample.u) for p in path) < _MOST_NUMBERS:
        return
    path[1:-_RECENT] = [
        path[k]
        for k in range(1, len(path) - _RECENT)
        if k % 2 == 0 or any(point.type for point in path[k - 1 : k + 2])
    ]
