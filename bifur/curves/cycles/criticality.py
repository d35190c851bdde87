"""Whether a period doubling or a torus point is super- or subcritical.

The cubic coefficient of the periodic normal form (Kuznetsov, Govaerts, Doedel and Dhooge 2005)
comes from linear problems y' - A(t) y = g with y(T) = twist * y(0), collocated on the cycle's mesh.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from bifur.arrays import AnyArray, Array
from bifur.curves.cycles.scheme import gauss_scheme
from bifur.field.compiled import Field
from bifur.result.orbit import Orbit

_CANCELLED = 1e-6  # a sum this much smaller than its terms has no certain sign
_RESONANT = 1e-4


def criticality(field: Field, orbit: Orbit, parameters: Array, multiplier: complex) -> str:
    """`multiplier` is the critical one: -1, or one of a complex pair on the unit circle."""
    if multiplier.imag and min(abs(multiplier**k - 1) for k in (1, 2, 3, 4)) < _RESONANT:
        return "degenerate"  # a strong resonance
    try:
        terms = _cubic_terms(_Linearised(field, orbit, parameters), multiplier)
    except RuntimeError:  # a further multiplier makes one of the problems singular
        return "degenerate"
    if not abs(terms.sum().real) > _CANCELLED * np.abs(terms).sum():
        return "degenerate"
    return "supercritical" if terms.sum().real < 0 else "subcritical"


def _cubic_terms(cycle: "_Linearised", multiplier: complex) -> AnyArray:
    def form(*vectors: AnyArray) -> AnyArray:
        return cycle.field.form(cycle.points, *vectors)

    v, adjoint = cycle.mode(multiplier)
    h11, slowing = cycle.solve_periodic(form(v, v.conj()))
    terms = [form(v, v, v.conj()), 2 * form(v, h11)]
    terms.append(-2 * slowing * np.einsum("kab,kb->ka", cycle.jacobians, v))
    if multiplier.imag:
        terms.append(form(v.conj(), cycle.solve(multiplier**2, form(v, v))))
    else:  # v is real, and the two second-order terms are one
        terms = [terms[0] / 3, terms[1] / 2, terms[2] / 2]
    coefficients: AnyArray = (
        np.array([(adjoint * term).sum() for term in terms]) / (adjoint * v).sum()
    )
    return coefficients


class _Linearised:
    """Functions are given and returned at the Gauss points, a row for each."""

    def __init__(self, field: Field, orbit: Orbit, parameters: Array) -> None:
        self.field, self.orbit, self._scheme = field, orbit, gauss_scheme(orbit.degree)
        states = self._interpolation(1.0, self._scheme.values) @ orbit.values[:-1]
        self.points = np.hstack([states, np.tile(parameters, (len(states), 1))])
        self.flow, jacobians = field.linearise_all(self.points)
        self.jacobians = jacobians[:, :, : field.size]

    def mode(self, multiplier: complex) -> tuple[AnyArray, AnyArray]:
        """The solution with this twist, and the adjoint one times the quadrature weights."""
        twist = multiplier if multiplier.imag else multiplier.real
        factors = splu(self._operator(twist * (1 + 1e-11)))
        start = np.cos(np.arange(self.flow.size) * 0.7) * twist
        adjoint = factors.solve(start, trans="T").reshape(self.flow.shape)
        mode = self._at_points(twist, factors.solve(adjoint.conj().ravel()))
        return mode / np.abs(mode).max(), adjoint

    def solve(self, twist: complex, forcing: AnyArray) -> AnyArray:
        return self._at_points(twist, splu(self._operator(twist)).solve(forcing.ravel()))

    def solve_periodic(self, forcing: AnyArray) -> tuple[Array, float]:
        """y and a with y' - A y = forcing - a f. The flow f is itself a periodic solution."""
        flow = self.flow.reshape(-1, 1)
        bordered = sparse.block_array([[self._operator(1.0), flow], [flow.T, None]], format="csc")
        solution = splu(bordered).solve(np.append(forcing.real, 0.0))
        return self._at_points(1.0, solution[:-1]), float(solution[-1])

    def _at_points(self, twist: complex, nodes: AnyArray) -> AnyArray:
        values: AnyArray = self._interpolation(twist, self._scheme.values) @ nodes.reshape(
            self.flow.shape
        )
        return values

    def _interpolation(self, twist: complex, table: Array) -> sparse.csr_array:
        """A table of the scheme on every interval. The last node is `twist` times the first."""
        count, degree = len(self.orbit.mesh) - 1, self.orbit.degree
        interval, point, node = np.indices((count, degree, degree + 1)).reshape(3, -1)
        rows, columns = interval * degree + point, interval * degree + node
        entries = table[point, node] * np.where(columns == count * degree, twist, 1)
        return sparse.csr_array((entries, (rows, columns % (count * degree))))

    def _operator(self, twist: complex) -> sparse.csc_array:
        orbit, identity = self.orbit, sparse.eye_array(self.field.size)
        per_time = sparse.diags_array(
            np.repeat(1 / (np.diff(orbit.mesh) * orbit.period), orbit.degree)
        )
        derivative = sparse.kron(
            per_time @ self._interpolation(twist, self._scheme.slopes), identity
        )
        values = sparse.kron(self._interpolation(twist, self._scheme.values), identity)
        places = np.arange(len(self.jacobians) + 1)
        jacobian = sparse.bsr_array((np.ascontiguousarray(self.jacobians), places[:-1], places))
        return sparse.csc_array(derivative - jacobian @ values)
