"""Run the items of one part in the checkout's interpreter, and write their results."""

import contextlib
import fnmatch
import json
import os
import sys
import tempfile
import traceback
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

from . import commands, readers, trials
from .records import write_json

Item = Callable[[], dict[str, Any]]


def run_item(item: Item) -> dict[str, Any]:
    """The result of an item, run in an empty folder, without the paths of this run."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        try:
            text = json.dumps(item())
        except Exception:
            return {"crash": traceback.format_exc()}
        text = text.replace(os.getcwd(), "FOLDER")
    return json.loads(text.replace(os.environ["SAFETY_NET_CHECKOUT"], "CHECKOUT"))


def record_part(part: str, inputs: Path, out: Path, jobs: int, every: int, only: str) -> None:
    if part == "suite":
        items = commands.suite_items(inputs, jobs)
        jobs = 1  # each of these items starts its own workers
    else:
        items = {"trials": trials, "readers": readers, "commands": commands}[part].items(inputs)
    chosen = fnmatch.filter(items, only)[::every]
    with ProcessPoolExecutor(jobs) as pool:
        results = pool.map(run_item, [items[name] for name in chosen])
        by_name = dict(zip(chosen, results, strict=True))
    write_json(out, {"all_items": list(items), "chosen": chosen, "results": by_name})


if __name__ == "__main__":
    part, inputs, out, jobs, every, only = sys.argv[1:]
    record_part(part, Path(inputs), Path(out), int(jobs), int(every), only)
