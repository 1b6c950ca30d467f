"""Repeat the harvested calls of the readers, and describe what was read or which error came."""

import dataclasses
import functools
import gzip
import hashlib
import pickle
from pathlib import Path
from typing import Any

import numpy as np

from ftlverify import solver

from .internal_names import find_internal
from .records import read_json

LONGEST_ARRAY = 200  # a longer one is recorded by its hash
# The fields of a snapshot that a reader fills. They are internal, and so are read by position.
SNAPSHOT_FIELDS = ("steps", "points", "value_rounding", "edge_rounding", "single_precision")


def items(inputs: Path) -> dict[str, Any]:
    calls = read_json(inputs / "reader_calls.json.gz")
    return {name: functools.partial(repeat_call, call, inputs) for name, call in calls.items()}


def repeat_call(call: dict[str, Any], inputs: Path) -> dict[str, Any]:
    def read_blob(name: str) -> bytes:
        return gzip.decompress((inputs / "blobs" / name).read_bytes())

    for file, blob in call["files"].items():
        if blob is None:
            Path(file).mkdir()
        else:
            Path(file).write_bytes(read_blob(blob))
    arguments, keywords = pickle.loads(read_blob(call["arguments"]))
    if isinstance(arguments[0], str):
        arguments[0] = Path(arguments[0])
    if call["problem"]:
        arguments.append(build_problem(call["problem"]))
    name = call["reader"]
    if name == "read_table":
        columns, options = find_internal("columns"), {"x": "x_column", "density": "u_column"}
        arguments.append(find_internal("column_request")((columns.CELLS, columns.POINTS), options))
    reader = solver.load_problem if name == "load_problem" else find_internal(name)
    try:
        result = reader(*arguments, **keywords)
    except solver.InputError as error:
        return {name: {"raised": "InputError", "message": str(error)}}
    return {name: {"raised": "nothing", **DESCRIPTIONS[name](result)}}


def build_problem(data: dict[str, Any]) -> Any:
    """The problem that `harvest.describe_problem` stored."""
    steps, final_time = (data["edges"], data["values"]), data["final_time"]
    if "velocity" in data:
        velocity = solver.Velocity.from_formula(data["velocity"])
        return solver.Problem(velocity, solver.Density.piecewise_constant(*steps), final_time)
    if "flux" in data:
        flux = solver.Flux.from_formula(data["flux"])
        initial = solver.Profile.piecewise_constant(*steps)
        return solver.ScalarProblem(flux, initial, final_time, data["boundary"])
    gas = "gamma" in data
    system = solver.Euler(data["gamma"]) if gas else solver.ShallowWater(data["gravity"])
    return solver.SystemProblem.from_steps(system, *steps, final_time, data["boundary"])


def describe_array(array: Any) -> Any:
    if array is None or np.size(array) <= LONGEST_ARRAY:
        return np.asarray(array).tolist()
    content = np.ascontiguousarray(array, dtype=float).tobytes()
    return {"size": np.size(array), "hash": int(hashlib.sha256(content).hexdigest()[:12], 16)}


def describe_problem(problem: Any) -> dict[str, Any]:
    names = "name fingerprint notes final_time domain boundary far_states max_speed viscosity"
    description = {name: np.asarray(getattr(problem, name)).tolist() for name in names.split()}
    edges = np.linspace(*problem.domain, 17)
    return description | {"initial_averages": describe_array(problem.initial.averages(edges))}


def describe_profile(result: Any) -> dict[str, Any]:
    profile, notes = result
    edges, averages = describe_array(profile.edges), describe_array(profile.averages(profile.edges))
    variation = profile.total_variation
    return {"edges": edges, "averages": averages, "total_variation": variation, "notes": notes}


def describe_speeds(result: Any) -> dict[str, Any]:
    velocity, notes = result
    speeds = velocity(np.linspace(0, velocity.rho_max, 33))
    return {"rho_max": velocity.rho_max, "speeds": describe_array(speeds), "notes": notes}


def describe_table(table: Any) -> dict[str, Any]:
    values = {role: describe_array(column) for role, column in table.columns.items()}
    rounding = {role: describe_array(table.rounding(role)) for role in table.columns}
    lines = describe_array(table.lines)
    return {"values": values, "rounding": rounding, "lines": lines, "notes": table.notes}


def describe_solution(file: Any) -> dict[str, Any]:
    values = [getattr(file.snapshot, field.name) for field in dataclasses.fields(file.snapshot)]
    fields = dict(zip(SNAPSHOT_FIELDS, values[: len(SNAPSHOT_FIELDS)], strict=True))
    steps = fields.pop("steps")
    fields |= {"edges": steps.edges, "values": steps.values}
    arrays = {name: describe_array(array) for name, array in fields.items()}
    return {"name": file.name, **arrays, "notes": file.notes}


def describe_states(file: Any) -> dict[str, Any]:
    parts = [{"component": name, **describe_solution(part)} for name, part in file.parts.items()]
    names = ("name", "read_as", "converted", "from_pressure")
    return {"parts": parts} | {name: getattr(file, name) for name in names}


DESCRIPTIONS = {
    "load_problem": describe_problem,
    "read_profile": describe_profile,
    "read_speeds": describe_speeds,
    "read_table": describe_table,
    "read_solution": describe_solution,
    "solution_from_arrays": describe_solution,
    "read_states": describe_states,
    "states_from_arrays": describe_states,
}
