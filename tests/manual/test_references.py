"""The reference pages name all that there is and nothing else, and every link leads somewhere."""

import dataclasses
import inspect
import re

import pytest

import bifur
from bifur.cli import main
from bifur.result.labels import End, Kind, PointType, Verdict
from tests.manual.pages import DOCS, FENCE, ROOT, text

PUBLIC = {name: getattr(bifur, name) for name in bifur.__all__ if name != "__version__"}
RECORDS = ("Result", "Branch", "Point", "Orbit", "Finding", "Regime", "Attractor")


def test_every_command_has_a_row_with_its_options():
    rows = re.findall(r"^\| \[`bifur (\w+).*\|(.*)\|$", text("commands.md"), re.MULTILINE)
    listed = {name: set(re.findall(r"--[\w-]+", options)) for name, options in rows}
    assert listed == {
        name: {
            flag
            for option in main.get_command(None, name).params
            for flag in option.opts
            if flag.startswith("--")
        }
        for name in main.list_commands(None)
    }


@pytest.mark.parametrize("name", PUBLIC)
def test_every_public_name_is_there_with_its_arguments(name):
    thing = PUBLIC[name]
    if name in RECORDS or (inspect.isclass(thing) and issubclass(thing, BaseException)):
        assert f"| `{name}` |" in text("python.md")
    else:
        bare = [
            argument.replace(annotation=argument.empty, default=argument.empty)
            for argument in inspect.signature(thing).parameters.values()
        ]
        assert f"`{name}{inspect.Signature(bare)}`".replace(", /", "") in text("python.md")


def test_the_page_promises_no_name_that_is_not_public():
    calls = re.findall(r"^(?:\| \[?)?`(\w+)\((?!times)", text("python.md"), re.MULTILINE)
    classes = re.findall(r"^\| `([A-Z]\w+)` \|", text("python.md"), re.MULTILINE)
    assert {*calls, *classes} == PUBLIC.keys()


@pytest.mark.parametrize("name", RECORDS)
def test_every_attribute_of_a_record_is_there(name):
    keys = {field.name for field in dataclasses.fields(PUBLIC[name])}
    others = {key for key in dir(PUBLIC[name]) if not key.startswith("_")}
    page = text("python.md")
    row = re.search(rf"^\| `{name}` \|(.*)", page, re.MULTILINE)[1]
    listed = re.findall(r"`(\w+)`", row) + re.findall(rf"`{name.lower()}\.(?!json)(\w+)", page)
    assert keys | others == set(listed)
    pages = text("results.md") + text("search.md")
    assert [key for key in keys if f"`{key}`" not in pages] == []


def test_every_word_of_a_result_is_explained():
    words = [*Kind, *PointType, *Verdict, *End]
    assert [word for word in words if f"`{word}`" not in text("results.md")] == []


def prose(path):
    return FENCE.sub("", path.read_text("utf-8"))


def anchors(path):
    headings = re.findall(r"^#+ (.*)", prose(path), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(DOCS.glob("*.md"))], ids=lambda p: p.name
)
def test_links_and_images_resolve(page):
    broken = []
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", re.sub(r"`[^`\n]*`", "", prose(page))):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []
