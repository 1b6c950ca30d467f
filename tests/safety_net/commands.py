"""Run the commands as a user would, in a copy of the examples, and describe all that they give."""

import csv
import functools
import io
import json
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

RUSANOV = "--scheme solver.py:rusanov --jobs 1"
MISTAKE = "--scheme burgers_mistake.py:burgers --jobs 1"
PROGRAM = "--run 'python burgers_program.py {cells} {time} {out}'"
FAST_PROGRAM = "--run 'python burgers_program.py {cells} {time} {out} 1.02'"
NIGHTLY = "nightly --quick --history history --json"
MESHES = (200, 390, 800)
FILES = " ".join(f"{n}.txt" for n in MESHES)
FAULTY_SOLVERS = """
import os
from ftlverify.verification import Unsupported

def raises(problem, n_cells, times):
    raise KeyError("planted")

def exits(problem, n_cells, times):
    os._exit(3)

def declines(problem, n_cells, times):
    raise Unsupported("planted")

def returns_nothing(problem, n_cells, times):
    return []
"""

# Each scenario is a list of commands that share a folder. A command is one of ftlverify unless it
# begins with "python". "> FILE" saves its output, and "!" marks bad input, which prints no result.
SCENARIOS = {
    "verify-paper": ["verify figure1_left.toml road.toml --depth quick --jobs 2 --json"],
    "verify-rusanov": ["verify --scheme solver.py:rusanov --jobs 2 --json"],
    "verify-mistake": [
        f"verify {MISTAKE} --json --out out",
        f"verify {MISTAKE} --depth quick --strict --json",
    ],
    "verify-weno": ["verify --scheme weno5.py:weno5 --depth quick --jobs 1 --json"],
    "verify-forced": ["verify --scheme forced.py:heun --jobs 1 --json"],
    "verify-stale-source": ["verify --scheme forced.py:stale_source --jobs 1 --json"],
    "verify-gas": ["verify --scheme hllc.py:hllc --depth quick --jobs 1 --json"],
    "verify-faulty": [
        f"verify burgers_shock --scheme faulty.py:{name} --depth quick --jobs 1 --json"
        for name in ("raises", "exits", "declines", "returns_nothing")
    ],
    "verify-terminal": [
        "verify figure1_left --depth quick --jobs 1 --verbose",
        f"verify burgers_shock {MISTAKE}",
        f"verify burgers.toml {RUSANOV} --tolerance 1e-6",
    ],
    "grade-files": [
        *(f"python burgers_program.py {n} 0.53 {n}.txt" for n in MESHES),
        f"grade burgers_shock {FILES} --json --out out",
        f"grade burgers_shock {FILES} --values points --no-tv --no-bounds --strict --json",
        f"grade burgers_shock {FILES}",
        "grade burgers_shock 200.txt --json",
        "grade burgers_shock 200.txt",
    ],
    "grade-wrong-files": [
        *(f"python burgers_program.py {n} 0.53 {n}.txt 1.02" for n in MESHES),
        f"grade burgers_shock {FILES} --x-column 1 --u-column u --json",
        f"grade burgers_shock {FILES}",
    ],
    "grade-gas": [
        *(f"exact euler_sod --cells {n} --variables primitive > {n}.txt" for n in MESHES),
        f"grade euler_sod {FILES} --json --out out",
        f"grade euler_sod {FILES}",
        f"grade euler_sod_leftward {FILES} --json",
    ],
    "grade-particles": [
        *(f"solve figure1_left.toml --cells {n} --snapshots 2 --out {n} --json" for n in MESHES),
        f"grade figure1_left.toml {' '.join(f'{n}/densities.csv' for n in MESHES)} --json",
    ],
    "grade-program": [
        f"grade burgers_shock {PROGRAM} --json",
        f"grade burgers_shock {PROGRAM} --depth quick",
    ],
    "grade-wrong-program": [
        f"grade burgers_shock {FAST_PROGRAM} --json",
        "grade burgers_shock --run 'python -c \"raise SystemExit(3)\" {cells}' --json",
    ],
    "report-paper": ["report bump.toml --depth quick --jobs 1 --json --out out"],
    "report-solver": [f"report red_light.toml {RUSANOV} --json --out out"],
    "report-gas": ["report euler_sod --scheme hllc.py:hllc --jobs 1 --json --out out"],
    "nightly-paper": [f"{NIGHTLY} --jobs 1", f"{NIGHTLY} --jobs 1 --accept"],
    "nightly-mistake": [f"{NIGHTLY} {MISTAKE}", f"{NIGHTLY} {MISTAKE} --strict"],
    "nightly-regression": [
        f"{NIGHTLY} burgers_shock {RUSANOV}",
        "python -c \"print(open('solver.py').read().replace('0.9 * h', '0.3 * h'))\" > solver.py",
        f"{NIGHTLY} burgers_shock {RUSANOV}",
    ],
    "nightly-program": [f"{NIGHTLY} burgers_shock {PROGRAM}"],
    "solve": [
        "solve road.toml --cells 50 --theta 0.5 --time 0.001 --out a --json",
        "solve at_the_cfl_limit.toml --cells 200 --theta 1 --steps 99 --cfl off --out b --json",
        "solve bump_smooth --cells 50 --theta 1 --out c",
    ],
    "exact": [
        "exact nonconcave_met --cells 40",
        "exact burgers_sine_broken --cells 40 --values points",
        "exact buckley_leverett --cells 40 --time 0.1",
        "exact viscous_front --cells 40",
        "exact water_dry_dam_break --cells 40",
    ],
    "cases": ["cases --json", "cases", "cases figure1_left", "cases euler_sod"],
    "source": [
        f"source forced_burgers --language {language}"
        for language in ("c", "fortran", "python", "julia", "matlab")
    ],
    "bad-input": [
        "! solve missing.toml --json",
        "! solve figure1_left --theta 1 --steps 2 --json",
        "! verify burgers_shock --jobs 1 --json",
        "! verify --only figure1_lift --jobs 1 --json",
        "! report --scheme solver.py:missing --jobs 1 --json",
        "! grade burgers_shock road_speeds.csv missing.csv --json",
        f"! {NIGHTLY} --order 2 --jobs 1",
        "! exact burgers_shock --cells 0",
        "! source burgers_shock --language c",
    ],
}


def items(inputs: Path) -> dict[str, Any]:
    return {
        name: functools.partial(run_scenario, lines, inputs) for name, lines in SCENARIOS.items()
    }


def suite_items(inputs: Path, jobs: int) -> dict[str, Any]:
    """The quick suite comes first, so that it is what a fraction of this part runs."""
    return {
        "report-quick": functools.partial(run_report, "quick", jobs),
        "report-standard": functools.partial(run_report, "standard", jobs),
        "pytest-standard": functools.partial(run_pytest, jobs),
    }


def run_report(depth: str, jobs: int) -> dict[str, Any]:
    result = run_command(f"report --depth {depth} --jobs {jobs} --json --out out")
    return require_checks(result)


def run_pytest(jobs: int) -> dict[str, Any]:
    """The folder that the suite writes. What pytest prints names the tests, which may move."""
    words = f"-m pytest --pyargs ftlverify.verification -q -p no:cacheprovider -n {jobs}".split()
    done = subprocess.run(
        [sys.executable, *words, "--ftl-out=out"], capture_output=True, encoding="utf-8"
    )
    if not Path("out").exists():
        raise RuntimeError(f"pytest wrote no report:\n{done.stdout[-3000:]}{done.stderr[-3000:]}")
    return require_checks({"exit_status": done.returncode, **describe_folder(Path("out"))})


def require_checks(result: dict[str, Any]) -> dict[str, Any]:
    if not result.get("tables/checks.csv"):
        raise RuntimeError("the suite wrote no checks")
    return result


def run_scenario(lines: list[str], inputs: Path) -> dict[str, Any]:
    shutil.copytree(inputs / "examples", ".", dirs_exist_ok=True)
    shutil.copy(Path(__file__).with_name("burgers_program.py"), ".")
    Path("faulty.py").write_text(FAULTY_SOLVERS, encoding="utf-8")
    return {"steps": [{"step": line, **run_command(line)} for line in lines]}


def run_command(line: str) -> dict[str, Any]:
    """The exit status of a command, what it printed, and the folder that it wrote."""
    command, _, saved_as = line.removeprefix("! ").partition(" > ")
    words = shlex.split(command)
    is_ours = words[0] != "python"
    arguments = ["-P", "-m", "ftlverify", *words] if is_ours else words[1:]
    done = subprocess.run([sys.executable, *arguments], capture_output=True, encoding="utf-8")
    has_result = bool(done.stdout) if is_ours else done.returncode == 0
    if not (has_result or line.startswith("! ")):
        raise RuntimeError(f"{done.stderr}\n`{line}` ended with {done.returncode} and no result")
    if saved_as:
        Path(saved_as).write_text(done.stdout, encoding="utf-8")
    result = {"exit_status": done.returncode, "stderr": without_run_details(done.stderr)}
    if "--json" in words and done.stdout:
        result["json"] = parse_json(done.stdout)
    elif words[0] == "exact":
        lines = done.stdout.splitlines(keepends=True)
        result["comments"] = "".join(line for line in lines if line.startswith("#"))
        result["rows"] = parse_csv("".join(line for line in lines if not line.startswith("#")))
    elif is_ours:
        result["code" if words[0] == "source" else "stdout"] = without_run_details(done.stdout)
    if "--out" in words:
        result |= describe_folder(Path(words[words.index("--out") + 1]))
    return result


def describe_folder(folder: Path) -> dict[str, Any]:
    """The names of all the files, and the content of those that are data or plain text."""
    files = sorted(path for path in folder.rglob("*") if path.is_file())
    result: dict[str, Any] = {"written": [{"file": str(f.relative_to(folder))} for f in files]}
    for file in files:
        name = file.relative_to(folder).as_posix()
        if file.suffix == ".json":
            result[name] = parse_json(file.read_text(encoding="utf-8"))
        elif file.suffix == ".csv" and file.parent.name != "typeset":
            result[name] = parse_csv(file.read_text(encoding="utf-8-sig"))
        elif file.suffix in (".md", ".toml"):
            result[name] = {"text": without_run_details(file.read_text(encoding="utf-8"))}
    return result


def parse_csv(text: str) -> list[dict[str, Any]]:
    def parse_cell(cell: str) -> Any:
        try:
            return float(cell)
        except ValueError:
            return {"": None, "True": True, "False": False}.get(cell, cell)

    csv.field_size_limit(sys.maxsize)
    rows = csv.DictReader(io.StringIO(text))
    return [{column: parse_cell(cell) for column, cell in row.items()} for row in rows]


def parse_json(text: str) -> Any:
    """JSON whose fields for the version, the commit and the machine are emptied."""

    def blank_run_details(fields: dict[str, Any]) -> dict[str, Any]:
        if "libraries" in fields:  # the provenance, whose command holds the number of jobs
            return fields | dict.fromkeys({"version", "commit", "machine", "command"} & {*fields})
        return fields | {"commit": None} if "commit" in fields else fields

    return json.loads(without_run_details(text), object_hook=blank_run_details)


def without_run_details(text: str) -> str:
    """The text without dates, temporary folders, and the progress lines of a slow run."""
    text = re.sub(r"\n\w+: [\d,]+ of [\d,]+ \(\d+%\)\n", "", text)
    text = re.sub(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d)?(\+00:00)?", "DATE", text)
    return re.sub(r"\bftl(verify)?-[a-z0-9_]{8}(?=/)", "TEMPORARY", text)
