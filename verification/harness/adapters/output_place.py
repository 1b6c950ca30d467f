"""Where a user's program writes its output, and which files there a run has written."""

import glob
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Self

from .input_decks import fill_in


class Stamp(NamedTuple):
    """What changes when a file is written."""

    size: int
    inode: int
    modified: int
    changed: int


@dataclass(frozen=True)
class OutputPlace:
    """A path or a shell pattern, and the files that it matched before the run.

    path     the absolute path, with any wildcards as they were given
    pattern  the same for `glob`, in which the names of our own folders match only themselves
    before   the stamp of each file that was there before the run
    """

    path: Path
    pattern: str
    before: dict[Path, Stamp]

    @classmethod
    def before_run(cls, text: str, fields: Mapping[str, str], cwd: Path) -> Self:
        """Return the place that `text` names, with its `fields` filled in, seen from `cwd`."""
        escaped = {name: glob.escape(value) for name, value in fields.items()}
        path = cwd / fill_in(text, fields)
        pattern = os.path.join(glob.escape(os.fspath(cwd)), fill_in(text, escaped))
        return cls(path, pattern, _stamps(path, pattern))

    @classmethod
    def new_folder(cls, folder: Path) -> Self:
        """Return the place of every file under a folder that was made for this run."""
        return cls(folder, os.path.join(glob.escape(os.fspath(folder)), "**"), {})

    def written(self) -> dict[Path, int]:
        """Return the size of each file here that is new, or has changed since before the run."""
        stamps = _stamps(self.path, self.pattern).items()
        return {path: stamp.size for path, stamp in stamps if stamp != self.before.get(path)}


def _stamps(path: Path, pattern: str) -> dict[Path, Stamp]:
    """Return the stamp of each file that matches. So does `path` itself, as u[1].dat may."""
    paths = [path, *map(Path, glob.glob(pattern, recursive=True))]
    return {path: stamp for path in paths if (stamp := _stamp(path))}


def _stamp(path: Path) -> Stamp | None:
    """Return the stamp of a file; None if there is no such file."""
    try:
        found = path.stat()
    except OSError:  # a running program may remove a file at any moment
        return None
    stamp = Stamp(found.st_size, found.st_ino, found.st_mtime_ns, found.st_ctime_ns)
    return stamp if path.is_file() else None
