"""What a recording is called in the output folder."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

_LONGEST = 50  # characters, which may take four bytes each of a name's 255


def absolute(path: str | Path) -> Path:
    """Without following links, so that a link keeps its own name."""
    # Path's own expanduser raises on "~$book.xlsx", and its absolute keeps "..".
    return Path(os.path.abspath(os.path.expanduser(path)))  # noqa: PTH100, PTH111


def real(path: str | Path) -> Path:
    return Path(os.path.realpath(absolute(path)))  # resolve() raises on a loop of links


def shown(files: Sequence[str], out: Path) -> dict[str, str]:
    """Each file's path from the folder that it shares with `out`: telling, but never absolute."""
    here, paths = Path.cwd(), {file: absolute(file) for file in files}
    found = {}
    for file, path in paths.items():
        # The last choice is for a disk that holds the recordings alone.
        above_all = (
            folder.parent
            for folder in path.parents
            if all(other.is_relative_to(folder) for other in paths.values())
        )
        bases = (
            base
            for base in (here, *path.parents)
            if base in path.parents and out.is_relative_to(base) and base != base.parent
        )
        found[file] = path.relative_to(next(bases, next(above_all, path.anchor))).as_posix()
    return found


def title(file: str, files: Sequence[str]) -> str:
    """The file's name, with its folder in front if another of `files` has that name too."""
    path = absolute(file)
    shared = any(other.name == path.name and other != path for other in map(absolute, files))
    return f"{path.parent.name}/{path.name}" if shared else path.name


def output_names(file: str) -> list[str]:
    """Ever longer names for a recording's outputs: BVP, S1_BVP, day2_S1_BVP, then BVP_csv."""
    path = absolute(file)
    parts = [*path.parent.parts[1:], path.stem]
    names = ["_".join(parts[-depth:]) for depth in (1, 2, 3)] + [path.name]
    safe = (re.sub(r"[^\w-]+", "_", name)[-_LONGEST:].strip("_-") or "recording" for name in names)
    return list(dict.fromkeys(safe))
