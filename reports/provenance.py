"""Where a result came from: the code, the libraries, the machine and the command."""

import json
import os
import platform
import subprocess
import sys
from importlib import metadata
from pathlib import Path
from typing import Any

from ..verification.harness.execution.code_hash import FOLDERS
from ..verification.harness.execution.shell import command_line

LIBRARIES = ("numpy", "scipy", "numba", "pandas", "matplotlib", "seaborn", "hypothesis")


def provenance() -> dict[str, Any]:
    """Return the versions, the commit, the machine and the command line, as plain data.

    "commit" is None if it is unknown, and ends in -dirty if the source has uncommitted changes.
    """
    name = Path(sys.argv[0]).name
    if name == "__main__.py":  # python -m
        name = sys.modules["__main__"].__package__ or name
    libraries = {name: _version(name) for name in LIBRARIES}
    return {
        "version": metadata.version("ftlverify"),
        "commit": _commit(),
        "libraries": {"python": platform.python_version(), **libraries},
        "machine": f"{platform.platform()}, {_processor_name()}, {os.cpu_count()} cores",
        "command": command_line([name, *sys.argv[1:]]),
    }


def _version(library: str) -> str:
    """Return the installed version of a library. Hypothesis, for one, may be absent."""
    try:
        return metadata.version(library)
    except metadata.PackageNotFoundError:
        return "not installed"


def _commit() -> str | None:
    """Return the commit of ftlverify, never that of a project that holds its environment."""
    root = Path(__file__).resolve().parents[1]
    if not (root / ".git").exists():
        origin = metadata.distribution("ftlverify").read_text("direct_url.json")
        return json.loads(origin or "{}").get("vcs_info", {}).get("commit_id")

    def git(*words: str) -> str:
        command = ["git", "--no-optional-locks", "-C", str(root), *words]
        # A git hook's GIT_DIR would point at the user's repository.
        env = {key: value for key, value in os.environ.items() if not key.startswith("GIT_")}
        return subprocess.run(command, capture_output=True, check=True, env=env).stdout.decode()

    try:
        edited = git("status", "--porcelain", *FOLDERS)
        return git("rev-parse", "HEAD").strip() + ("-dirty" if edited else "")
    except (OSError, subprocess.CalledProcessError):
        return None


def _processor_name() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text(encoding="utf-8").splitlines() if info.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return names[0] if names else platform.processor() or platform.machine()
