"""Commands as text that a user can paste."""

import os
import re
import shlex
from collections.abc import Iterable

WINDOWS = os.name == "nt"


def command_line(words: Iterable[str]) -> str:
    """Join the words, quoted for this system: for a POSIX shell, or for cmd and PowerShell."""
    return " ".join(map(_windows_word if WINDOWS else shlex.quote, words))


def _windows_word(word: str) -> str:
    """Quote a word for cmd, which knows only double quotes.

    Within those, backslashes must be doubled before a quote.
    """
    if re.fullmatch(r"[\w.:/\\+-]+", word):
        return word
    doubled = re.sub(r'(\\+)(?="|\Z)', r"\1\1", word)
    return '"' + doubled.replace('"', '\\"') + '"'
