"""Small models whose special points are known in closed form, and their unchecked diagrams.

Where a model has a parameter `c`, changing it moves a special point but not its branch.
"""

import re
from functools import cache

import bifur
from bifur import Axis, Model, Scenario, Start

R2, S2 = "(x^2 + y^2)", "(u^2 + v^2)"
CIRCLE = {"x": f"x - y - x*{R2}", "y": f"x + y - y*{R2}"}


def oscillator(rate, frequency=1, names="xy"):
    x, y = names
    return {x: f"({rate})*{x} - {frequency}*{y}", y: f"{frequency}*{x} + ({rate})*{y}"}


def diagram(equations, span, parameters=None, *, at=(), second=None, cycles=False, **start):
    values = {"p": span[0], **(parameters or {})}
    starts = [Start(**{k: dict.fromkeys(equations, 0.0) | v}) for k, v in start.items()]
    scenario = Scenario(
        Model(equations, values),
        Axis("p", span, at),
        starts=starts,
        follow_cycles=cycles,
        doublings=0,
        two_parameter=second and Axis("q", second),
    )
    return bifur.run(scenario, check=False)


def _beside_circle(equations, sign, second=None):
    """The unit circle at u = v = 1 is a cycle for every p, and is stable up to p = c + q."""
    equations = {name: re.sub(r"\b[uv]\b", r"(\g<0> - 1)", f) for name, f in equations.items()}
    start = dict.fromkeys(["x", *equations], 1.0)
    values = {"c": 0.0, "q": 0.0, "s": sign}
    return diagram(CIRCLE | equations, (-0.3, 0.3), values, second=second, cycle=start)


_RATE = f"p - c - q + s*{S2}"
# In a frame that turns half as fast as the cycle, the rates are p - c - q and two less.
_TWISTED = {"u": f"({_RATE} - 1 + x)*u + (y - 0.5)*v", "v": f"(y + 0.5)*u + ({_RATE} - 1 - x)*v"}
_TORUS = oscillator(_RATE, 0.37, "uv")
_BAUTIN = oscillator(f"p - c + q*{R2} - {R2}^2")

_RECIPES = {
    # Folds at p = ±2/sqrt(27).
    "LP": lambda: diagram({"x": "p + x - x^3"}, (-1, 1), at=[0.8], equilibrium={"x": -1.3}),
    "H": lambda sign=-1: diagram(
        oscillator(f"p - c + s*{R2}"), (-1, 1), {"c": 0, "s": sign}, equilibrium={}
    ),
    "BP": lambda: diagram({"x": "x*(p - c - x)"}, (-1, 1), {"c": 0}, equilibrium={}),
    "KINK": lambda: diagram({"x": "p - abs(x)"}, (-1, 1), {"p": 0.5}, equilibrium={"x": 0.5}),
    # A fold of cycles at p = -1/4.
    "LPC": lambda: diagram(
        _BAUTIN, (-0.5, 0.5), {"c": 0, "q": 1}, at=[0.3], cycles=True, equilibrium={}
    ),
    "PD": lambda sign=-1: _beside_circle(_TWISTED, sign),
    "NS": lambda sign=-1: _beside_circle(_TORUS, sign),
    "BPC": lambda: _beside_circle({"u": "(p - c - q)*u + s*u^3"}, -1),
    # The cycles are the curves on which the energy is p, up to the loop at p = 0, or at p = 1/4.
    "HOM": lambda: diagram(
        {"x": "y", "y": "x - x^2 - y*(y^2/2 - x^2/2 + x^3/3 - p)"},
        (-0.3, 0.2),
        cycles=True,
        equilibrium={"x": 1.0},
    ),
    "HET": lambda: diagram(
        {"x": "y", "y": "x^3 - x - y*(y^2/2 + x^2/2 - x^4/4 - p)"},
        (-0.1, 0.4),
        cycles=True,
        equilibrium={},
    ),
    # On the unit circle the angle obeys θ' = p - cos θ.
    "SNIC": lambda: diagram(
        oscillator(f"1 - {R2}", "(p - x)"), (0.5, 2), {"p": 2}, cycles=True, cycle={"x": 1.0}
    ),
    # The points of codimension two are all at p = q = 0.
    "BT": lambda: diagram(
        {"x": "y", "y": "p + q*x + x^2 - x*y"},
        (-0.5, 0.3),
        {"q": -0.5},
        second=(-1, 0.5),
        equilibrium={"x": -0.5},
    ),
    "CP": lambda: diagram(
        {"x": "p + q*x - x^3"}, (-1, 1), {"q": 1}, second=(-1, 1.5), equilibrium={"x": -1.3}
    ),
    "GH": lambda cycles=False: diagram(
        _BAUTIN, (-0.5, 0.5), {"c": 0, "q": 1}, second=(-1, 1.2), cycles=cycles, equilibrium={}
    ),
    "ZH": lambda: diagram(
        {"z": f"p + z^2 + {R2}", **oscillator("q - z/2 + z^2")},
        (-0.05, 0.05),
        {"q": 0.03},
        second=(-0.05, 0.05),
        equilibrium={"z": -0.2},
    ),
    "HH": lambda: diagram(
        oscillator(f"p - {R2}") | oscillator(f"q - {S2}", 1.7, "uv"),
        (-1, 1),
        {"q": -0.5},
        second=(-1, 1),
        equilibrium={},
    ),
    "doubling": lambda: _beside_circle(_TWISTED, -1, second=(-0.1, 0.1)),
    "torus": lambda: _beside_circle(_TORUS, -1, second=(-0.1, 0.1)),
}


@cache
def with_a(name, *options):
    """The diagram that shows a point of this type, or a curve of this kind."""
    return _RECIPES[name](*options)
