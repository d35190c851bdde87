"""The coefficients of the two integrators, in one form.

A step of length h from y, with the Jacobian J there, has the stages

    K_s = h f(y + Σ a_sr K_r)                                 in DOP853, which is explicit,
    (I/γ - h J) K_s = h f(y + Σ a_sr K_r) + Σ c_sr K_r        in Rodas5P, a Rosenbrock method.

DOP853 is Dormand and Prince's method of order 8, with the coefficients that SciPy holds. Rodas5P is
Steinebach's L-stable method of order 5, with those of [OrdinaryDiffEq].
"""

import numpy as np
from numpy.polynomial import Polynomial
from scipy.integrate import DOP853

from bifur.support.floats import Array

EXPLICIT, IMPLICIT = 0, 1
ORDERS = (8, 5)  # of the error estimates, as powers of h
STAGES, STAGES_WITH_OUTPUT = (12, 8), (16, 8)
GAMMA = 0.21193756319429014
DEGREE = 7  # of the dense output

# A method's table has a column for each stage. Its blocks of rows begin here: the a_sr, the c_sr,
# the weights of the step, those of two error estimates, and those of each power of the output.
A, C, WEIGHTS, ERRORS, OUTPUT = 0, 16, 32, 33, 35

_RODAS_A = """
    3.0
    2.849394379747939 0.45842242204463923
    -6.954028509809101 2.489845061869568 -10.358996098473584
    2.8029986275628964 0.5072464736228206 -0.3988312541770524 -0.04721187230404641
    -7.502846399306121 2.561846144803919 -11.627539656261098 -0.18268767659942256
    0.030198172008377946
"""
_RODAS_C = """
    -14.155112264123755
    -17.97296035885952 -2.859693295451294
    147.12150275711716 -1.41221402718213 71.68940251302358
    165.43517024871676 -0.4592823456491126 42.90938336958603 -5.961986721573306
    24.854864614690072 -3.0009227002832186 47.4931110020768 5.5814197821558125 -0.6610691825249471
    30.91273214028599 -3.1208243349937974 77.79954646070892 34.28646028294783 -19.097331116725623
    -28.087943162872662
    37.80277123390563 -3.2571969029072276 112.26918849496327 66.9347231244047 -40.06618937091002
    -54.66780262877968 -9.48861652309627
"""
_RODAS_OUTPUT = """
    25.948786856663858 -2.5579724845846235 10.433815404888879 -2.3679251022685204
    0.524948541321073 1.1241088310450404 0.4272876194431874 -0.17202221070155493
    -9.91568850695171 -0.9689944594115154 3.0438037242978453 -24.495224566215796
    20.176138334709044 15.98066361424651 -6.789040303419874 -6.710236069923372
    11.419903575922262 2.8879645146136994 72.92137995996029 80.12511834622643
    -52.072871366152654 -59.78993625266729 -0.15582684282751913 4.883087185713722
"""


def _dop853() -> Array:
    table = np.zeros((OUTPUT + DEGREE, 16))
    table[A : A + 12, :12], table[A + 13 : A + 16] = DOP853.A, DOP853.A_EXTRA
    table[A + 12, :12] = table[WEIGHTS, :12] = DOP853.B
    table[ERRORS : ERRORS + 2, :13] = DOP853.E5, DOP853.E3
    step, first, last = table[WEIGHTS], *np.eye(16)[[0, 12]]
    terms = [step, first - step, 2 * step - first - last, *DOP853.D]
    table[OUTPUT:] = _by_powers(terms, [(1 + k // 2, (k + 1) // 2) for k in range(DEGREE)])
    return table


def _rodas5p() -> Array:
    table, a, c = np.zeros((OUTPUT + DEGREE, 16)), np.zeros((9, 8)), np.zeros((8, 8))
    a[np.tril_indices(6, -1)], c[np.tril_indices(8, -1)] = _numbers(_RODAS_A), _numbers(_RODAS_C)
    # It is stiffly accurate: each of the last stages corrects the end of the step.
    for stage in (6, 7, 8):
        a[stage] = a[stage - 1] + np.eye(8)[stage - 1]
    table[A : A + 8, :8], table[C : C + 8, :8], table[WEIGHTS, :8] = a[:8], c, a[8]
    table[ERRORS, 7] = 1.0
    terms = [a[8], *_numbers(_RODAS_OUTPUT).reshape(3, 8)]
    table[OUTPUT:, :8] = _by_powers(terms, [(1, 0), (1, 1), (2, 1), (3, 1)])
    return table


def _numbers(text: str) -> Array:
    return np.array(text.split(), dtype=float)


def _by_powers(terms: list[Array], exponents: list[tuple[int, int]]) -> Array:
    """The coefficients of θ, θ², ... in the sum of the terms, each times its θⁱ(1 - θ)ʲ."""
    powers = np.zeros((DEGREE + 1, len(terms)))
    for column, (i, j) in enumerate(exponents):
        powers[i : i + j + 1, column] = (Polynomial([1, -1]) ** j).coef
    return powers[1:] @ np.array(terms)


TABLES = np.array([_dop853(), _rodas5p()])
