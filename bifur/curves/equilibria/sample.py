"""An equilibrium as a point of its branch, and the constants of the methods for such branches."""

from dataclasses import dataclass

from bifur.curves.crossings import SpectralSample
from bifur.curves.local_system import LocalSystem
from bifur.solvers.branch_points import rank_deficiency
from bifur.systems.jacobian import Determinant


class BranchTuning:
    """All in natural units. A slope is the parameter's entry of the unit tangent."""

    vertical = 1e-10  # a slope below this has no sign
    flat = 1e-7  # nor is a slope below this monitored: steps would creep up to a flat fold
    at_rest = 1e-3  # a branch with less slope, far out, will never reach the end of the range
    at_branch_point = 5e-6  # a turn this near to a branch point is a pitchfork's, and no fold
    nearly_singular = 1e-4  # an eigenvalue that calls for a tight corrector, or a test of rank
    # Around a degenerate or multiple branch point, f_z is singular to rounding over a stretch. With
    # an eigenvalue below these, such a point is looked for, and the branch jumps over it.
    degenerate_ahead, multiple_ahead = 1e-9, 1e-6
    most_bend = 0.1  # of the Jacobian along a step; see `resolution`
    relative = 1e-3  # the weight of a relative change, in the size of a Newton update
    least_jump = 3e-4
    singular_bound = 1e-6  # steps fail this near to a bound on which the field is singular
    off_branch_point = 1e-3  # of the range: how far a start on a branch point is moved


@dataclass(slots=True, eq=False, kw_only=True)
class BranchSample(SpectralSample):
    system: LocalSystem
    determinant: Determinant = Determinant()  # of f_z, bordered by the tangent

    @property
    def slope(self) -> float:
        return float(self.tangent[-1]) / self.system.lengths[-1]

    @property
    def is_singular(self) -> bool:
        """Whether a real eigenvalue is zero but for rounding."""
        spectrum = self.spectrum
        return any(zero and not spectrum.frequency(k) for k, zero in enumerate(spectrum.neutral))

    @property
    def loses_rank(self) -> bool:
        """Whether f_z loses rank, as at a branch point. No SVD unless an eigenvalue is small."""
        field, scales = self.system.field, self.system.scales
        least = self.spectrum.distance_to_singular() * scales.rates.min() / scales.rates.max()
        return least < BranchTuning.nearly_singular and rank_deficiency(field, self.u, scales) > 0
