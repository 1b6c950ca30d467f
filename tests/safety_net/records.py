"""Record the results of a checkout, each part in a process of the checkout's own interpreter.

A record is a folder. It has a file PART.json.gz for each part that ran to its end, with the fields

    all_items  the names of all the items of the part
    chosen     the names that --every and --only chose
    results    the result of each chosen item; {"crash": traceback} if it gave none
    inputs     a hash of the input files, which two records must share
    commit     the checkout's commit

A first record also has the folder inputs/: the examples, and the inputs of the readers' tests.
"""

import gzip
import hashlib
import json
import os
import shutil
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any

PARTS = ("suite", "trials", "readers", "commands")
HERE = Path(__file__).resolve().parent
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class RecordError(Exception):
    """A checkout could not be recorded."""


def write_json(path: Path, data: Any) -> None:
    path.write_bytes(gzip.compress(json.dumps(data).encode(), compresslevel=3, mtime=0))


def read_json(path: Path) -> Any:
    return json.loads(gzip.decompress(path.read_bytes()))


def part_file(record: Path, part: str) -> Path:
    return record / f"{part}.json.gz"


def record_checkout(
    checkout: Path,
    out: Path,
    parts: list[str],
    against: Path | None,
    *,
    jobs: int,
    every: int,
    only: str,
) -> None:
    """Record these parts anew in `out`, with the input files of the record `against` if given."""
    if against == out:
        raise RecordError(f"{out} cannot be compared with itself: record into another folder")
    if min(jobs, every) < 1:
        raise RecordError(f"--jobs and --every must be 1 or more, not {jobs} and {every}")
    out.mkdir(parents=True, exist_ok=True)
    for part in parts:  # an earlier result must not stand in for a part that fails now
        part_file(out, part).unlink(missing_ok=True)
    inputs = (against or out) / "inputs"
    if not inputs.exists():
        if against:
            raise RecordError(f"{against} has no input files: name the older checkout's record")
        harvest_inputs(checkout, inputs)
    for part in parts:
        start, draft = time.monotonic(), out / f"{part}.draft"
        commit = describe_commit(checkout)
        run_in_checkout(checkout, "safety_net.recorder", part, inputs, draft, jobs, every, only)
        data = read_json(draft) | {"inputs": hash_folder(inputs), "commit": commit}
        write_json(draft, data)
        draft.replace(part_file(out, part))
        count, seconds = len(data["results"]), time.monotonic() - start
        print(f"{part}: {count} of {len(data['all_items'])} items in {seconds:.0f} s", flush=True)
        for name, result in data["results"].items():
            if "crash" in result:
                print(f"  {name} crashed: {result['crash'].strip().splitlines()[-1]}", flush=True)


def harvest_inputs(checkout: Path, inputs: Path) -> None:
    """Store the examples of a checkout, and all that its tests feed to the readers."""
    start, draft = time.monotonic(), inputs.with_suffix(".draft")
    shutil.rmtree(draft, ignore_errors=True)
    caches = shutil.ignore_patterns("__pycache__")
    shutil.copytree(checkout / "examples", draft / "examples", ignore=caches)
    run_in_checkout(checkout, "safety_net.harvest", checkout, draft)
    draft.rename(inputs)
    print(f"inputs: harvested in {time.monotonic() - start:.0f} s", flush=True)


def run_in_checkout(checkout: Path, module: str, *arguments: object) -> None:
    """Run a module of this folder in the checkout's interpreter, and check what it imported."""
    programs = checkout / ".venv" / "bin"
    if not (programs / "python").exists():
        raise RecordError(f"{checkout} needs a .venv in which it is installed with pip install -e")
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name).resolve()
        import_log = scratch / "imports.log"
        import_log.touch()
        # A copy, since tests/ on the path would offer its folders `solver` and `reference` too.
        copy = shutil.copytree(HERE, scratch / "path" / HERE.name)
        environment = {
            **os.environ,
            **ONE_THREAD,
            "PATH": f"{programs}{os.pathsep}{os.environ['PATH']}",
            "PYTHONPATH": f"{copy / 'startup'}{os.pathsep}{copy.parent}",
            "PYTHONUTF8": "1",
            "COLUMNS": "100",
            "SAFETY_NET_CHECKOUT": str(checkout),
            "SAFETY_NET_IMPORT_LOG": str(import_log),
        }
        command = [programs / "python", "-m", module, *map(str, arguments)]
        status = subprocess.run(command, cwd=scratch, env=environment).returncode
        imports = import_log.read_text(encoding="utf-8").splitlines()
    if foreign := [line for line in imports if not line.startswith("own ")]:
        raise RecordError(f"a process did not import the source in {checkout}: {foreign[0]}")
    if status or not imports:
        raise RecordError(f"{module} {arguments[0]} failed in {checkout}: see the error above")


def hash_folder(folder: Path) -> str:
    digest = hashlib.sha256()
    for path in sorted(path for path in folder.rglob("*") if path.is_file()):
        digest.update(path.relative_to(folder).as_posix().encode() + path.read_bytes())
    return digest.hexdigest()


def describe_commit(checkout: Path) -> str:
    command = ["git", "-C", checkout, "describe", "--always", "--dirty", "--exclude=*"]
    return (
        subprocess.run(command, capture_output=True, encoding="utf-8").stdout.strip() or "no commit"
    )
