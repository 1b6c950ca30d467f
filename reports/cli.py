"""The `ftlverify` command.

Each command is a typer-annotated function in a module of `commands`. That module imports numpy and
the rest inside the function, so that `--help` stays quick. A command ends with `typer.Exit(1)` when
a check fails, and raises `InputError` for bad input, which becomes a message and status 2 here.
"""

import atexit
import gc
import inspect
import io
import sys
from collections.abc import Callable
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from .commands.bench import bench_command
from .commands.exact import exact_command
from .commands.grade import grade_command
from .commands.list_cases import cases_command
from .commands.nightly import nightly_command
from .commands.print_source import source_command
from .commands.solve import solve_command
from .commands.verify import report_command, verify_command
from .output import tell

BAD_INPUT = 2
INTERRUPTED = 130  # 128 + SIGINT, as shells report it


class _Commands(TyperGroup):
    """Turns what a user can cause into a message. A bug of ours keeps its traceback."""

    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt:
            tell("Interrupted.")
            raise typer.Exit(INTERRUPTED) from None
        except BrokenPipeError:  # as after `| head`; typer ends quietly
            raise
        except OSError as error:
            message = f"{error.filename}: {error.strerror}" if error.filename else str(error)
        except MemoryError:
            message = "out of memory: use fewer cells or snapshots"
        except ValueError as error:
            from ..solver import InputError

            if not isinstance(error, InputError):
                raise
            message = str(error)
        tell(f"Error: {message}", style="red")
        raise typer.Exit(BAD_INPUT)


class _Command(TyperCommand):
    """Shows arguments and options without the Python types that typer adds."""

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return ["[OPTIONS]", *(_shown(argument) for argument in self._arguments(ctx))]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        arguments = self._arguments(ctx)
        options = [p.get_help_record(ctx) for p in self.get_params(ctx) if p not in arguments]
        sections = {
            "Arguments": [(_shown(p), p.help) for p in arguments if p.help],
            "Options": [
                (name.replace("<float>", "NUMBER"), text) for name, text in filter(None, options)
            ],
        }
        for title, rows in sections.items():
            if rows:
                with formatter.section(title):
                    formatter.write_dl(rows)

    def _arguments(self, ctx: Any) -> list[Any]:
        return [p for p in self.get_params(ctx) if p.param_type_name == "argument"]


def _shown(argument: Any) -> str:
    return argument.metavar or argument.name.upper()


app = typer.Typer(
    cls=_Commands,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
# Each command, with the example that ends its help.
_COMMANDS: dict[str, tuple[Callable[..., None], str]] = {
    "solve": (solve_command, "examples/figure1_left.toml --cells 200 --theta 0.5"),
    "verify": (verify_command, "burgers_shock green_light --scheme solver.py:muscl"),
    "grade": (grade_command, "burgers_sine --run './solver {cells} {out}' --order 2"),
    "cases": (cases_command, "burgers_sine > my_problem.toml"),
    "exact": (exact_command, "burgers_sine --cells 400 > exact.csv"),
    "source": (source_command, "forced_burgers --language fortran > forcing.f90"),
    "report": (report_command, "--depth quick --out report"),
    "nightly": (nightly_command, "--history history --scheme solver.py:muscl"),
    "bench": (bench_command, "--out bench"),
}
for _name, (_function, _arguments) in _COMMANDS.items():
    app.command(
        _name,
        cls=_Command,
        # Given a summary, the list of commands wraps it; one that it makes itself is cut off.
        short_help=inspect.cleandoc(_function.__doc__ or "").split("\n\n")[0],
        epilog=f"\b\nExample:\n  ftlverify {_name} {_arguments}",  # \b keeps the lines as they are
    )(_function)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"ftlverify {version('ftlverify')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Verify solvers of scalar conservation laws, gas and water against exact solutions.

    It judges your own solver, in any language, and the paper's follow-the-leader θ-scheme for
    ρ_t + (ρ v(ρ))_x = 0. `ftlverify COMMAND --help` ends with an example.

    Exit status: 0 all holds, 1 a check failed, 2 bad input.
    """


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a legacy code page has no ρ
            stream.reconfigure(errors="backslashreplace")
    # Importing numba and matplotlib makes a million lasting objects. Searching them for garbage,
    # again and again and once more at exit, would take a good part of a short command's time.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    app(prog_name="ftlverify")
