"""Importing a solver that is named as FILE.py:FUNCTION or PACKAGE.MODULE:FUNCTION.

Only worker processes import it, since an import can crash or hang as a run can. The module gets
the name that it has in the user's own program: numba writes that name into the cache that their
program reads later, and pickle sends it to the processes that a solver starts.
"""

import atexit
import difflib
import functools
import hashlib
import importlib
import importlib.util
import os
import pickle
import shutil
import site
import sys
import sysconfig
import tempfile
import traceback
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from types import ModuleType
from typing import Self, TypeVar, cast

from ....solver import InputError
from ..execution.clock import DEFAULT_TIMEOUT, in_worker, solver_clock
from ..execution.workers import Crash, local_pool
from .adapter import Declaration
from .particle_step import STEP_DECLARATION, StepDeclaration, refuse_unusable_step
from .schemes import DECLARATION, UserScheme, adapter_of

Files = tuple[tuple[str, bytes], ...]  # relative paths, and texts
T = TypeVar("T")

_loaded: dict[tuple[Path, bytes], ModuleType] = {}

# The module that stands in for a file whose own name is taken. Other processes can import it too.
# It runs a copy, beside which numba keeps its cache, and so leaves the user's cache alone.
STAND_IN = """\
from pathlib import Path as _Path
_copy, __file__ = _Path(__file__).parent / "copy" / {name!r}, {path!r}
exec(compile(_copy.read_bytes(), _copy, "exec"))
"""


@dataclass(frozen=True)
class UserModule:
    """A user's module, with all that a worker on any machine needs to import it.

    name        its dotted name
    path        its file
    root        the folder from which the name is counted; None if the module is installed
    source      the text of the file
    neighbours  the files beside it that it imports
    """

    name: str
    path: Path
    root: Path | None = None
    source: bytes = b""
    neighbours: Files = ()

    def load(self) -> ModuleType:
        """Import the module, once for each text that its file has had."""
        if self.root is None:
            return importlib.import_module(self.name)
        if (self.path, self.source) not in _loaded:
            relative, root = self.path.relative_to(self.root), self.root
            if not self.path.is_file():  # on another machine
                root = _unpack((*self.neighbours, (relative.as_posix(), self.source)))
            here = replace(self, path=root / relative, root=root)
            _loaded[self.path, self.source] = here._stand_in() if here._is_taken() else here._run()
        return _loaded[self.path, self.source]

    def with_neighbours(self) -> Self:
        """Return a copy that carries the files imported so far from its root or its folder."""
        if self.root is None:
            return self
        files = {}
        for name, file in _module_files().items():
            stem = name.replace(".", "/")
            homes = {self.root / stem, self.path.parent / stem}
            if file.suffix == ".py" and {file.with_suffix(""), file.parent} & homes:
                with suppress(OSError):  # removed since
                    files[file.relative_to(self.root).as_posix()] = file.read_bytes()
        return replace(self, neighbours=tuple(sorted(files.items())))

    def _is_taken(self) -> bool:
        """Return whether the module's name cannot be imported, or stands for another module."""
        if self.path.suffix != ".py" or "." in self.path.stem:
            return True
        top = self.name.partition(".")[0]
        if top not in sys.modules:
            return top in sys.stdlib_module_names
        holder = Path(getattr(sys.modules[top], "__file__", None) or "").resolve()
        return holder not in (self.path, Path(str(self.root), top, "__init__.py"))

    def _run(self) -> ModuleType:
        """Import the module from the text that it carries, as its file may have been edited."""
        # Its own folder comes first for a lone file, as under `python FILE`.
        sys.path.insert(0, str(self.root))
        if self.path.parent != self.root:
            sys.path.append(str(self.path.parent))
        package, _, child = self.name.rpartition(".")
        if package:
            importlib.import_module(package)
        edited = any(path == self.path for path, _ in _loaded)
        if self.name in sys.modules and not edited:  # by its package, or by the user's program
            return sys.modules[self.name]
        spec = importlib.util.spec_from_file_location(self.name, self.path)
        assert spec is not None
        module = sys.modules[self.name] = importlib.util.module_from_spec(spec)
        try:
            exec(compile(self.source, self.path, "exec"), vars(module))
        except BaseException:
            sys.modules.pop(self.name, None)
            raise
        if package:
            setattr(sys.modules[package], child, module)
        return module

    def _stand_in(self) -> ModuleType:
        """Import the module under a made-up name, since its own is taken."""
        name = f"ftlverify_scheme_{hashlib.sha256(bytes(self.path) + self.source).hexdigest()[:12]}"
        text = STAND_IN.format(name=self.path.name, path=str(self.path)).encode()
        folder = _unpack(((f"{name}.py", text), (f"copy/{self.path.name}", self.source)))
        # Last, or a file called random.py would hide Python's own from the libraries.
        sys.path += [str(folder), str(self.path.parent), str(self.root)]
        return importlib.import_module(name)


def locate(place: str) -> UserModule:
    """Return the module that a path or a dotted name stands for. A name's packages are imported."""
    dotted = all(map(str.isidentifier, place.split("."))) and not place.endswith(".py")
    return _by_name(place) if dotted and not os.path.isfile(place) else _by_path(place)


def _by_path(file: str) -> UserModule:
    path = Path(file).expanduser().resolve()
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read the file {file}: {error.strerror}") from None
    root = path.parent
    while (root / "__init__.py").is_file() and root.name.isidentifier():
        root = root.parent
    name = ".".join(path.relative_to(root).with_suffix("").parts).removesuffix(".__init__")
    return UserModule(name, path, root, source)


def _by_name(name: str) -> UserModule:
    """Find a module as `python -m` does: in the current folder, and then among the installed."""
    folder = Path.cwd()
    beside = folder.joinpath(*name.split("."))
    for path in (beside / "__init__.py", beside.with_suffix(".py")):
        if path.is_file():
            return UserModule(name, path, folder, path.read_bytes())
    try:
        spec = importlib.util.find_spec(name)
    except ModuleNotFoundError as error:
        if not f"{name}.".startswith(f"{error.name}."):  # its package needs something else
            raise
        spec = None
    if spec is None or spec.origin is None:
        raise InputError(
            f"there is no module {name}, in this folder or installed: install it, or name its "
            "file, as in solver.py:run"
        )
    return UserModule(name, Path(spec.origin))


def imported_files() -> tuple[Path, ...]:
    """Return the files of this process's modules that are neither Python's own nor installed."""
    installed = (sysconfig.get_path("stdlib"), *site.getsitepackages())
    files = {file for file in _module_files().values() if not str(file).startswith(installed)}
    return tuple(sorted(file.resolve() for file in files))


def _module_files() -> dict[str, Path]:
    files = {
        name: getattr(module, "__dict__", {}).get("__file__")
        for name, module in sys.modules.copy().items()
    }
    return {name: Path(file) for name, file in files.items() if isinstance(file, str)}


@functools.cache
def _unpack(files: Files) -> Path:
    """Write files to a temporary folder: imports, numba and tracebacks need real ones."""
    folder = Path(tempfile.mkdtemp(prefix="ftlverify-")).resolve()
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    for relative, source in files:
        (folder / relative).parent.mkdir(parents=True, exist_ok=True)
        (folder / relative).write_bytes(source)
    return folder


@dataclass(frozen=True)
class FileFunction:
    """A function that is imported where it is called.

    `imported` lists the files that importing it has loaded, but for installed packages.
    `timeout` is the limit that it was loaded with, which holds for its runs too.
    The fields named `ftlverify_…` are those with which our decorators have marked it.
    """

    module: UserModule
    name: str
    ftlverify_promises: Declaration
    imported: tuple[Path, ...]
    timeout: float = DEFAULT_TIMEOUT
    ftlverify_step: StepDeclaration | None = None

    @property
    def function(self) -> Callable[..., Iterable[object]]:
        return getattr(self.module.load(), self.name)

    def __call__(self, *arguments: object) -> Iterable[object]:
        return self.function(*arguments)


def load_scheme(spec: str, timeout: float = DEFAULT_TIMEOUT) -> UserScheme:
    """Return the adapter of FILE.py:FUNCTION, after a trial import in a worker process."""
    place, _, name = spec.rpartition(":")
    if not place or not name.isidentifier():
        raise InputError(
            "name a scheme as FILE.py:FUNCTION or PACKAGE.MODULE:FUNCTION, such as solver.py:run, "
            f"not {spec!r}"
        )
    function = read_module(place, functools.partial(_find_scheme, place, name), timeout)
    return adapter_of(name, replace(function, timeout=timeout), spec)


def _find_scheme(place: str, name: str, located: UserModule, module: ModuleType) -> FileFunction:
    """Return the function of this name in an imported module, with what it declares."""
    function = getattr(module, name, None)
    if not callable(function):
        defined = [
            key
            for key, value in vars(module).items()
            if callable(value) and getattr(value, "__module__", "") == module.__name__
        ]
        choices = ", ".join(difflib.get_close_matches(name, defined) or defined) or "none"
        raise InputError(f"{place} has no function {name}; it has: {choices}")
    refuse_unusable_step(name, function)
    declaration = getattr(function, DECLARATION, Declaration())
    step = getattr(function, STEP_DECLARATION, None)
    return FileFunction(located, name, declaration, imported_files(), ftlverify_step=step)


def read_module(place: str, read: Callable[[UserModule, ModuleType], T], timeout: float) -> T:
    """Import a user's module in a worker process, and return what `read` finds in it there.

    `place` is a path or a dotted name. Both `read` and its result must be fit for pickle.
    """
    task = functools.partial(_import_and_read, place, read)
    try:
        with local_pool() as pool:
            found = task() if in_worker() else pool.call(pickle.dumps(task), timeout)
    except Crash as crash:
        raise InputError(
            f"importing {place} failed: {crash}. Put what the file runs by itself under "
            '`if __name__ == "__main__":`'
        ) from None
    if isinstance(found, InputError):
        raise found
    return cast(T, found)


def _import_and_read(place: str, read: Callable[[UserModule, ModuleType], T]) -> T | InputError:
    """Return what `read` finds in a module, or else the error that says what went wrong."""
    located = None
    try:
        with solver_clock("the import"):
            located = locate(place)
            module = located.load()
    except (Exception, SystemExit) as error:
        if located is None and isinstance(error, InputError):
            return error
        frames = traceback.extract_tb(error.__traceback__)
        own = [f for f in frames if located and Path(f.filename).name == located.path.name]
        line = f", line {own[-1].lineno}" if own else ""
        return InputError(f"importing {place}{line} failed with {type(error).__name__}: {error}")
    try:
        return read(located.with_neighbours(), module)
    except InputError as error:
        return error
