"""Checkpoints of finished studies, from which an interrupted nightly run resumes.

A checkpoint's file name is a hash of everything that determines its result: the code, the installed
packages, the problem and the tolerance. After any change it is not found, and the study runs again.
"""

import hashlib
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import fields
from importlib import metadata
from pathlib import Path

import numpy as np

from ...reference.manufactured.stated_problem import StatedProblem
from ...reference.systems.system_problem import SystemProblem
from ...solver import Problem
from ...verification.harness.adapters.adapter import FILES
from ...verification.harness.adapters.scheme_file import FileFunction
from ...verification.harness.execution.code_hash import code_hash
from ...verification.harness.studies.study import Study
from .history import History, write_files
from .records import NewerFormat, Record, decode, encode

CODE_SUFFIXES = (".py", ".so", ".dylib", ".dll", ".pyd", ".exe")
SUFFIX = ".study.gz"


class Checkpoints:
    """The saved records of the studies that the current run has finished.

    A study with a failed check is never saved, since a crash or a lack of memory may be the cause.
    The study of an external program is not saved either, since its dependencies are unknown.
    """

    def __init__(self, history: History, studies: Sequence[Study], scheme_file: Path | None):
        self.folder = history.folder / "unfinished"
        # The number of the last run keeps the checkpoints of a recorded run from being reused.
        common = f"{history.last_run} {_hash_code(scheme_file, studies)}"
        self.paths = {
            study.id: self.folder / (_hash(common, study.id, *_study_definition(study)) + SUFFIX)
            for study in studies
            if FILES not in study.tags
        }

    def load(self) -> dict[str, Record]:
        """Return the saved records by study. An unreadable one is left out, and so is run again."""
        records = {}
        for study, path in self.paths.items():
            with suppress(OSError, ValueError, NewerFormat):
                records[study] = decode(Record, path.read_bytes())
        return records

    def save(self, record: Record) -> None:
        if record.id in self.paths and not record.failed:
            write_files({self.paths[record.id]: encode(record)})

    def clear(self) -> None:
        with suppress(OSError):  # what stays behind can do no harm
            for path in self.folder.glob(f"*{SUFFIX}"):
                path.unlink()
            self.folder.rmdir()


def solver_file(studies: Sequence[Study]) -> Path | None:
    """Return the file of the user's solver, given by path or as a module, or None."""
    functions = (getattr(study.scheme, "function", None) for study in studies)
    return next((f.module.path for f in functions if isinstance(f, FileFunction)), None)


def _hash(*parts: str | bytes) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]


def _study_definition(study: Study) -> list[str | bytes]:
    """Return the tolerance and the problem, exact to the bit, as a fingerprint is not."""
    problem = study.case.problem
    tolerance = getattr(study.scheme, "tolerance", 0.0)
    if isinstance(problem, SystemProblem):  # its fields hold numbers, arrays and formulas
        given = (getattr(problem, field.name) for field in fields(problem))
        return [repr(tolerance), *(repr(np.asarray(one).tolist()) for one in given)]
    if isinstance(problem, StatedProblem):
        formulas = [term.description for term in (problem.flux, problem.source, problem.exact)]
        numbers = problem.final_time, problem.domain, problem.viscosity, tolerance
        return [repr((*numbers, problem.boundary, problem.manufactured)), *formulas]
    if isinstance(problem, Problem):
        law = problem.velocity.pieces
    else:
        law, _ = problem.flux.pieces_on(*problem.state_range)
    settings = problem.final_time, problem.boundary, problem.far_states, problem.flux.description
    arrays = law.x, law.c, problem.initial.pieces.x, problem.initial.pieces.c
    return [repr((*settings, tolerance)), *(array.tobytes() for array in arrays)]


def _hash_code(scheme_file: Path | None, studies: Sequence[Study]) -> str:
    """Return a hash of ftlverify, the solver, and the versions of Python and all packages."""
    functions = [function for study in studies for function in study.file_functions]
    files = {path for function in functions for path in (function.module.path, *function.imported)}
    if scheme_file:
        files |= _scheme_files(scheme_file)
    versions = sorted({f"{found.name} {found.version}" for found in metadata.distributions()})
    contents = (_hash_file(path) for path in sorted(files))
    return _hash(sys.version, *versions, code_hash(), *contents)


def _scheme_files(scheme_file: Path) -> set[Path]:
    """Return the solver's file, and the code, packages and executables in its folder."""
    files = {scheme_file}
    for path in scheme_file.parent.iterdir():
        if os.path.isfile(path / "__init__.py"):
            files |= {inner for inner in path.rglob("*") if inner.suffix in CODE_SUFFIXES}
        elif path.suffix in CODE_SUFFIXES or (not path.suffix and os.access(path, os.X_OK)):
            files.add(path)
    return set(filter(os.path.isfile, files))


def _hash_file(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").digest()
    except OSError:  # then the scheme cannot read it either
        return b""
