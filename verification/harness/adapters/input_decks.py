"""The templates of `--template`: input files of a user's program, filled in for each run."""

import os
import re
import stat
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from ....solver import InputError

FIELD = re.compile(r"\{(cells|dx|time|out)\}")


def fill_in(text: str, fields: Mapping[str, str]) -> str:
    """Return the text with the values of the `fields` in place of {cells} and the like."""
    return FIELD.sub(lambda field: fields.get(field[1], field[0]), text)


@dataclass(frozen=True)
class Template:
    """An input file, as it was before the first run.

    path  where it is, as the user gave it
    text  its content, decoded as file names are: so its bytes survive, and {out} can be opened
    mode  its permissions, so that the copy of a script can be run
    """

    path: Path
    text: str
    mode: int

    @classmethod
    def read(cls, name: str) -> Self:
        """Read the file that `--template` names."""
        path = Path(os.path.expanduser(name))
        try:
            return cls(path, os.fsdecode(path.read_bytes()), stat.S_IMODE(path.stat().st_mode))
        except OSError as error:
            raise InputError(
                f"--template: cannot read {name} ({error.strerror}). Give it once for each of the "
                "program's input files"
            ) from None

    @property
    def place(self) -> Path:
        """The template's path relative to the current folder if it lies there, or else its name."""
        path, here = Path(os.path.abspath(self.path)), Path.cwd()
        return path.relative_to(here) if path.is_relative_to(here) else Path(path.name)

    def write(self, folder: Path, fields: Mapping[str, str]) -> None:
        """Write a copy into a working folder, under its name and at its `place`."""
        for copy in {folder / self.path.name, folder / self.place}:
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_bytes(os.fsencode(fill_in(self.text, fields)))
            copy.chmod(self.mode | stat.S_IWUSR)


def read_templates(names: Sequence[str]) -> tuple[Template, ...]:
    """Read the templates, and refuse two whose copies would have one name."""
    by_name: dict[str, Template] = {}
    for template in map(Template.read, names):
        other = by_name.setdefault(template.path.name, template)
        if not other.path.samefile(template.path):
            raise InputError(
                f"--template: {other.path} and {template.path} would both be copied to "
                f"{template.path.name}: rename one"
            )
    return tuple(by_name.values())


def seen_from_working_folder(word: str, templates: Sequence[Template]) -> str:
    """Return a word of a command so that it names the same file from a working folder.

    A template becomes its copy, and any other existing file gets its absolute path. That finds the
    program in `python solver.py` and in `mpirun ./solver`. All other words stay as they are.
    """
    if not os.path.isfile(word):
        return word
    for template in templates:
        if template.path.exists() and template.path.samefile(word):
            return word if Path(word) == template.place else os.path.join(".", template.place)
    if any(Path(word) == Path(template.path.name) for template in templates):
        return word  # it names a copy, and a file here only happens to have that name
    return os.fspath(Path(word).absolute())
