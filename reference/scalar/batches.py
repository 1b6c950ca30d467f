"""Named tuples of arrays whose last axis runs over the same items, such as the arcs of a curve."""

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np

Batch = TypeVar("Batch", bound=tuple[Any, ...])


def select(batch: Batch, items: np.ndarray | slice) -> Batch:
    """The items that a mask, a slice or an array of indices picks."""
    kind: Any = type(batch)
    return kind(*(field[..., items] for field in batch))


def concatenate(batches: Sequence[Batch]) -> Batch:
    kind: Any = type(batches[0])
    return kind(*(np.concatenate(fields, axis=-1) for fields in zip(*batches, strict=True)))
