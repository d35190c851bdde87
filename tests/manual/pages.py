"""Reading the manual. `python -m tests.manual.pages` redraws the tutorial's figures."""

import io
import re
import tempfile
from contextlib import chdir
from pathlib import Path

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"
FENCE = re.compile(r"^```(\w*)\n(.*?)^```", re.DOTALL | re.MULTILINE)


def text(page):
    return (DOCS / page).read_text("utf-8")


def blocks(page, language):
    return [code for kind, code in FENCE.findall(text(page)) if kind == language]


def run_python(page):
    """Run a page's examples one after another, and give the names that they leave."""
    names = {}
    for code in blocks(page, "python"):
        exec(compile(code, page, "exec"), names)
    return names


def redraw():
    from PIL import Image

    import bifur

    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        model, scenario, _ = blocks("tutorial.md", "toml")
        Path("allee.toml").write_text(model)
        Path("allee_m.toml").write_text(scenario)
        diagram = bifur.plot(bifur.run("allee_m.toml")).figure
        panels = run_python("tutorial.md")["figure"]
    for name, figure, width in (("diagram", diagram, 800), ("figure", panels, 1000)):
        figure.savefig(png := io.BytesIO(), format="png", dpi=width / figure.get_figwidth())
        image = Image.open(png).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE)
        image.save(DOCS / "images" / f"tutorial_{name}.png", optimize=True)


if __name__ == "__main__":
    redraw()
