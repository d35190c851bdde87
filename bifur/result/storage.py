"""Save a result to a folder, and load it again."""

import re
from collections.abc import Mapping
from pathlib import Path

from bifur.errors import InputError, located
from bifur.files import PathLike, write_files
from bifur.result.document import from_json, to_json
from bifur.result.labels import Kind
from bifur.result.records import Result
from bifur.result.tables import branch_csv, points_csv

RESULT_FILE = "result.json"
_BRANCH_FILE = re.compile(rf"branch_\d+_({'|'.join(Kind)})\.csv")


def save(result: Result, folder: PathLike) -> Path:
    """Write result.json, points.csv and a CSV file per branch. Returns the path of result.json."""
    return save_with(result, Path(folder), {})


def save_with(result: Result, folder: Path, others: Mapping[str, str | bytes]) -> Path:
    """Save a result together with other files, so that a failure leaves the earlier set whole."""
    contents = {f"branch_{b.id}_{b.kind}.csv": branch_csv(b) for b in result.branches}
    files = {**others, **contents, "points.csv": points_csv(result), RESULT_FILE: to_json(result)}
    write_files({folder / name: content for name, content in files.items()})
    for path in folder.iterdir():
        if _BRANCH_FILE.fullmatch(path.name) and path.name not in files:
            path.unlink()  # a branch of the result that this one replaces
    return folder / RESULT_FILE


def load(source: Result | PathLike) -> Result:
    """The result in a result.json, or in the folder that holds one."""
    if isinstance(source, Result):
        return source
    path = result_path(source)
    with located(path):
        try:
            content = path.read_bytes()
        except OSError as error:
            raise InputError(
                f"cannot be read ({error.strerror}). Give the folder that `bifur run` wrote."
            ) from None
        return from_json(content)


def result_path(source: PathLike) -> Path:
    path = Path(source)
    return path / RESULT_FILE if path.is_dir() else path
