"""What the readers of binary files share: their limits, and arrays that are left unread."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....solver.model.errors import InputError
from ..decoding import MAX_FILE_BYTES

Arrays = dict[str, NDArray[Any]]

MAX_NUMBERS = MAX_FILE_BYTES // 8


def unread(shape: tuple[int, ...], holds: str = "objects, which are never loaded") -> NDArray[Any]:
    """A stand-in, so that no other array is taken in its place. Each entry says what it `holds`."""
    return np.broadcast_to(np.array(holds, dtype=object), shape)


def require_small(n_bytes: int) -> None:
    if n_bytes > MAX_FILE_BYTES:
        limit = f"the limit of {MAX_FILE_BYTES / 2**20:g} MiB"
        raise InputError(f"unpacks to more than {limit}: save only x and the solution at the end")


def require_few(n_numbers: int) -> None:
    if n_numbers > MAX_NUMBERS:
        limit = f"the limit of {MAX_NUMBERS:,} numbers"
        raise InputError(f"holds more than {limit}: save only x and the solution at the end")
