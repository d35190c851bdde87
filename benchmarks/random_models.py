"""Seeded random models from the literature on predators, prey and epidemics."""

from collections.abc import Callable

import numpy as np

from bifur import Axis, Model, Scenario

Draw = Callable[[float, float], float]
Parts = tuple[dict[str, str], dict[str, float]]

_RESPONSES = (
    "a*x",  # Holling I to IV
    "a*x/(b + x)",
    "a*x^2/(b^2 + x^2)",
    "a*x/(b + x + 4*x^2)",
    "a*x/(b + x + y/2)",  # Beddington and DeAngelis
    "a*x/(x + y)",  # ratio-dependent
    "a*(1 + 3*y)*x",  # hunting in packs
)
_GROWTHS = (
    "x*(1 - x/K)",
    "4*x*(1 - x/K)*(x/K - A)",  # a strong Allee effect
    "x*(1 - x/K)*x/(A + x)",  # a weak one
    "x*(1.2/(1 + k*y) - 0.2 - x/K)",  # fear
)
_HARVESTS = ("", "", " - h*x", " - h*x/(A + x)/3")
_INCIDENCES = (
    "beta*S*I",
    "beta*S*I/(1 + k*I)",
    "beta*S*I*(1 + 20*k*I)",
    "60*beta*S*I^2/(1 + 50*k*I^2)",
)


def random_scenario(seed: int) -> Scenario:
    """One of its parameters varies over a range around its value."""
    random = np.random.default_rng(seed)

    def draw(low: float, high: float) -> float:
        return float(f"{low * (high / low) ** random.random():.3g}")

    family = (_predator_prey, _predator_prey, _predator_prey, _food_chain, _epidemic)[seed % 5]
    equations, values = family(random, draw)
    words = set(" ".join(equations.values()).translate(dict.fromkeys(b"+-*/^()", " ")).split())
    values = {name: value for name, value in values.items() if name in words}
    name = str(random.choice(list(values)))
    ends = (values[name] * draw(0.1, 0.9), values[name] * draw(1.1, 5))
    model = Model(equations, values, bounds=dict.fromkeys(equations, (0, np.inf)))
    return Scenario(model, Axis(name, ends), name=f"random_{seed}")


def _predator_prey(random: np.random.Generator, draw: Draw) -> Parts:
    growth, response, harvest = (
        random.choice(terms) for terms in (_GROWTHS, _RESPONSES, _HARVESTS)
    )
    leslie = random.random() < 0.2
    predator = "m*y*(1 - y/x)" if leslie else f"e*{response}*y - m*y"
    values = {"K": draw(0.7, 4), "A": draw(0.03, 0.3), "k": draw(0.2, 5), "h": draw(0.02, 0.3)}
    values |= {"a": draw(0.6, 2.5), "b": draw(0.1, 0.8), "e": draw(0.5, 1), "m": draw(0.08, 0.6)}
    return {"x": f"{growth} - {response}*y{harvest}", "y": predator}, values


def _food_chain(random: np.random.Generator, draw: Draw) -> Parts:
    """Around the values of Hastings and Powell, or with faster top predators."""
    growth = random.choice(
        ["x*(1 - x)", "x*(1 - x)", "x*(1.2/(1 + k*y) - 0.2 - x)", "2*x*(1 - x)*(x - A)"]
    )
    lower, upper, pace = "a*x*y/(1 + b*x)", "c*y*z/(1 + 2*y)", draw(1, 8)
    equations = {"x": f"{growth} - {lower}", "y": f"{lower} - {upper} - m*y", "z": f"{upper} - d*z"}
    values = {"a": draw(3.5, 6), "b": draw(2, 4), "m": draw(0.3, 0.6), "k": draw(0.2, 3)}
    return equations, values | {
        "A": draw(0.01, 0.1),
        "c": 0.1 * pace,
        "d": draw(0.007, 0.02) * pace,
    }


def _epidemic(random: np.random.Generator, draw: Draw) -> Parts:
    infection = random.choice(_INCIDENCES)
    recovery = random.choice(["g*I", "g*I + r*I/(1 + 30*I)"])  # with limited treatment
    equations = {
        "S": f"mu - mu*S - {infection} + w*R",
        "I": f"{infection} - mu*I - ({recovery})",
        "R": f"{recovery} - mu*R - w*R",
    }
    values = {"beta": draw(0.5, 4), "k": draw(0.2, 3), "g": draw(0.3, 1.5), "r": draw(0.5, 3)}
    return equations, values | {"mu": draw(0.005, 0.05), "w": draw(0.003, 0.05)}
