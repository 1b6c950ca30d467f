"""Public names that are imported when they are first used."""

import sys
from collections.abc import Callable, Mapping
from importlib import import_module


def lazy_names(
    package: str, modules: Mapping[str, str]
) -> tuple[Callable[[str], object], Callable[[], list[str]]]:
    """Return `__getattr__` and `__dir__` for a package that offers names from other modules.

    `modules` maps each name to the module that defines it, relative to `ftlverify`.
    """

    def find(name: str) -> object:
        if name not in modules:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(import_module(f"ftlverify.{modules[name]}"), name)

    def listing() -> list[str]:
        return sorted({*vars(sys.modules[package]), *modules})

    return find, listing
