"""Write files so that a failure or a kill never leaves half of one."""

import os
import uuid
from collections.abc import Mapping
from pathlib import Path
from typing import TypeAlias

from bifur.errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]


def write_files(contents: Mapping[Path, str | bytes]) -> None:
    """Write all the files beside their targets, and only then move them into place."""
    drafts: dict[Path, Path] = {}
    path = Path()
    try:
        for path, content in contents.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            if path.is_dir():
                raise InputError(f"{path}: is a folder. Name a file instead.")
            drafts[path] = path.with_name(f".{uuid.uuid4().hex}.part")
            with drafts[path].open("wb") as draft:
                draft.write(content.encode() if isinstance(content, str) else content)
                draft.flush()
                os.fsync(draft.fileno())
        for path, draft_path in drafts.items():
            draft_path.replace(path)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror}). Free some space or choose another place."
        ) from None
    finally:
        for draft_path in drafts.values():
            draft_path.unlink(missing_ok=True)


def write_file(path: PathLike, content: str | bytes) -> None:
    write_files({Path(path): content})
