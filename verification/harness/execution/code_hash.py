"""Hashes that identify the installed source code, since many commits share a version number."""

import functools
import hashlib
from collections.abc import Iterable
from pathlib import Path

FOLDERS = ("solver", "reference", "verification", "reports")


def code_hash(root: Path = Path(__file__).parents[3], folders: Iterable[str] = FOLDERS) -> str:
    """Return a hash of the Python source on disk, which a new worker would import.

    It is the same in a checkout and in a wheel, and with either kind of line ending.
    """
    files = (path for folder in folders for path in (root / folder).rglob("*.py"))
    digest = hashlib.sha256()
    for name in sorted(path.relative_to(root).as_posix() for path in files):
        digest.update(name.encode() + b"\0" + (root / name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:12]


@functools.cache
def rules_hash() -> str:
    """Return a hash of the code that turns a solver's output into a verdict.

    Unlike a version number that is raised by hand, it cannot miss a change of a rule.
    """
    return code_hash(folders=("reference", "verification"))
