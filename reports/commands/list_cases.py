"""`ftlverify cases`: list the built-in problems, or print one as a problem file."""

import dataclasses
import sys
from typing import Annotated, Any

import typer

from ..output import JsonFlag, print_json, print_result, printable

FORMAT_VERSION = 1

_GROUP_TITLES = {
    "paper": "The paper's problem ρ_t + (ρ v(ρ))_x = 0, on the whole line",
    "classic": "Classic problems u_t + f(u)_x = 0",
    "ring": 'Ring roads, which the θ-scheme solves too. "all" excludes this group and those below',
    "forced": "With a source term",
    "inflow": "With inflow through a boundary",
    "viscous": "With a viscosity ν u_xx",
    "variable": "With a flux that depends on x",
    "euler": "Euler's equations for an ideal gas",
    "water": "The shallow-water equations",
    "wall_euler": "Euler's equations between reflecting walls",
    "wall_water": "The shallow-water equations between reflecting walls",
}


def cases_command(
    name: Annotated[
        str | None,
        typer.Argument(metavar="[NAME]", help="The case to print. By default, list all cases."),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """List the built-in problems, or print one as a problem file."""
    from ...verification.cases.selection import CASE_FILES, GROUPS

    if as_json:
        names = CASE_FILES if name is None else [name]
        print_json(
            {"format_version": FORMAT_VERSION, "cases": [_case_data(each) for each in names]}
        )
    elif name is not None:
        sys.stdout.write(printable(_case_data(name)["file"], sys.stdout.encoding))
    else:
        width = max(map(len, CASE_FILES))
        for group, title in _GROUP_TITLES.items():
            print_result(f"{group}: {title}", "bold")
            for each, text in GROUPS[group].items():
                print_result(f"  {each:<{width}}  {_comments(text)[0]}")
            print_result()
        print_result(
            "`ftlverify cases NAME` prints one. Every command takes a name in place of a file."
        )


def _comments(text: str) -> list[str]:
    """Return the comment lines of a case's file: its description, then any literature source."""
    return [line.removeprefix("# ") for line in text.splitlines() if line.startswith("# ")]


def _case_data(name: str) -> dict[str, Any]:
    """Return the fields that --json prints for a built-in case."""
    from ...reference.systems.system_problem import SystemProblem
    from ...verification.cases.selection import CASE_FILES, GROUPS, built_in_case, group_of

    problem, text = built_in_case(name).problem, CASE_FILES[name]
    description, *source = _comments(text)
    if name in GROUPS["paper"]:
        a, b = problem.domain
        text += f"\n# The density is 0 elsewhere. A mesh on [{a}, {b}] holds the solution.\n"
    law: dict[str, Any]
    if isinstance(problem, SystemProblem):
        system = problem.system
        law = {"flux": None, "system": {"name": system.name, **dataclasses.asdict(system)}}
    else:
        law = {"flux": problem.flux.description, "system": None}
    return {
        "name": name,
        "group": group_of(name),
        "description": description,
        "source": source[0].removeprefix("Source: ") if source else None,
        **law,
        "viscosity": problem.viscosity,
        "exact": problem.exact and problem.exact.description,
        "final_time": problem.final_time,
        "domain": problem.domain,
        "boundary": problem.boundary,
        "far_states": problem.far_states,
        "max_speed": problem.max_speed,
        "fingerprint": problem.fingerprint,
        "file": text,
    }
