"""The ways that lead out of a branch point of equilibria."""

from collections.abc import Iterator

import numpy as np

from bifur.arrays import Array
from bifur.curves.normal_forms import crossing_tangents, null_spaces, rank_deficiency
from bifur.driver.terrain import Terrain

_RADII = (2e-3, 1e-4, 1e-5)  # in natural units; the later ones are for branches that bend sharply
_TRIALS_PER_DIMENSION = 40


def ways_out(terrain: Terrain, z: Array) -> Iterator[Array]:
    """Short steps from the branch point to an equilibrium on each half-branch within the bounds."""
    scales = terrain.scales(z)
    deficiency = max(1, rank_deficiency(terrain.field, z, scales))
    tangents = crossing_tangents(terrain.field, z, scales) if deficiency == 1 else None
    if tangents is None:
        # No formula gives the directions at a multiple or degenerate point: try many in the kernel.
        kernel = null_spaces(terrain.field, z, scales, deficiency)[1]
        shape = (_TRIALS_PER_DIMENSION * deficiency, len(kernel))
        mixtures = np.random.default_rng(0).standard_normal(shape)
        tangents = mixtures / np.linalg.norm(mixtures, axis=1, keepdims=True) @ kernel
        radii, leeway = _RADII[:1], 2.0
    else:
        radii, leeway = _RADII, 0.2
    taken: list[Array] = []
    for tangent in (*tangents, *-tangents):
        for radius in radii:
            guess = z + radius * tangent
            found = terrain.settle(guess, tangent, scales)
            if found is None or np.linalg.norm((found - guess) / scales.lengths) > leeway * radius:
                continue
            way = (found - z) / scales.lengths
            way /= np.linalg.norm(way)
            if terrain.contains(found, scales) and all(way @ other < 1 - 1e-5 for other in taken):
                taken.append(way)
                yield found - z
            break
