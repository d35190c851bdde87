"""Redraw the manual's figures as small PNG files: python docs/images/draw.py [NAME]..."""

import io
import sys
from collections.abc import Callable
from pathlib import Path

import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from PIL import Image

import bifur

WIDTH = 1000  # pixels
FIGURES: dict[str, Callable[[], Axes]] = {
    "fear_effect_alpha": lambda: bifur.plot(bifur.run("fear_effect_alpha")),
    "fear_cycles": lambda: bifur.plot(bifur.run("fear_effect_alpha"), x="alpha", y="x", z="y"),
    "fear_basins": lambda: bifur.portrait("fear_effect", parameters={"alpha": 0.78}, basins=True),
    "refuge_harvest": lambda: bifur.simulate(
        "prey_refuge", [10, 5, 2], vary={"h": [0.7, 1.3, 2.7]}
    ).plot(),
    "food_diagram": lambda: bifur.plot(bifur.run("additional_food_n")),
    "stage_diagram": lambda: bifur.plot(bifur.run("stage_structure_A")),
}

for name in sys.argv[1:] or FIGURES:
    FIGURES[name]()
    figure, content = plt.gcf(), io.BytesIO()
    figure.savefig(content, format="png", dpi=WIDTH / figure.get_figwidth())
    plt.close(figure)
    image = Image.open(content).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE)
    image.save(Path(__file__).with_name(f"{name}.png"), optimize=True)
