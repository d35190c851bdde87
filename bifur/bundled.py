"""Find the models and scenarios that ship with the package."""

from pathlib import Path
from typing import Literal

from bifur.errors import InputError, suggestion
from bifur.files import PathLike

Shelf = Literal["models", "scenarios"]


def folder(shelf: Shelf) -> Path:
    """The shelf inside an installed package, or else beside the package in a checkout."""
    package = Path(__file__).parent
    installed = package / "data" / shelf
    return installed if installed.is_dir() else package.parent / shelf


def bundled(shelf: Shelf) -> dict[str, Path]:
    return {path.stem: path for path in sorted(folder(shelf).glob("*.toml"))}


def locate(name: PathLike, *shelves: Shelf, base: Path = Path()) -> Path:
    """The file that `name` means: a path from `base` if there is one, or else a bundled name."""
    path = base / name
    try:
        if path.is_file():
            return path
    except (OSError, ValueError):
        pass  # too long to be a path, say: reported as missing below
    known = {stem: file for shelf in reversed(shelves) for stem, file in bundled(shelf).items()}
    stem = str(name).removesuffix(".toml")
    if stem in known:
        return known[stem]
    raise InputError(
        f"{name}: no such file, and not among the bundled {' or '.join(shelves)}. "
        + suggestion(stem, known)
    )
