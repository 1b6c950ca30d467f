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
from typing import TYPE_CHECKING, Annotated

import typer
from typer.core import TyperArgument, TyperCommand, TyperGroup, TyperOption

from ..verification.harness.execution.supervision import cleanup_before_termination
from .commands.bench import bench_command
from .commands.compare_schemes import compare_command
from .commands.converge import converge_command
from .commands.exact import exact_command
from .commands.grade import grade_command
from .commands.list_cases import cases_command
from .commands.nightly import nightly_command
from .commands.print_source import source_command
from .commands.solve import solve_command
from .commands.verify import report_command, verify_command
from .output import print_note
from .repeated_options import RepeatedOption, check_repeats

if TYPE_CHECKING:
    from typer._click import Context, HelpFormatter

BAD_INPUT = 2
INTERRUPTED = 130  # 128 + SIGINT, as shells report it


class _CommandGroup(TyperGroup):
    """Command group that reports bad input as a message. A bug keeps its traceback."""

    def invoke(self, ctx: "Context") -> object:
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt:
            print_note("Interrupted.")
            raise typer.Exit(INTERRUPTED) from None
        except BrokenPipeError:  # as after `| head`; typer ends quietly
            raise
        except OSError as error:
            message = f"{error.filename}: {error.strerror}" if error.filename else str(error)
        except RepeatedOption as error:
            message = str(error)
        except MemoryError:
            message = "out of memory: use fewer cells or snapshots"
        except ValueError as error:
            from ..solver import InputError

            if not isinstance(error, InputError):
                raise
            message = str(error)
        print_note(f"Error: {message}", style="red")
        raise typer.Exit(BAD_INPUT)


class _Command(TyperCommand):
    """Command that checks repeated options, and whose help omits typer's Python types."""

    def parse_args(self, ctx: "Context", args: list[str]) -> list[str]:
        remaining = super().parse_args(ctx, list(args))
        # Parse again, and keep every value of the options of which typer keeps only the last.
        parser = self.make_parser(ctx)
        options = [p for p in self.params if isinstance(p, TyperOption)]
        single = [option for option in options if not (option.multiple or option.is_flag)]
        for option in single:
            parser.add_option(option, option.opts, option.name, action="append")
        values, _, _ = parser.parse_args(list(args))
        for option in single:
            if warning := check_repeats(option.opts[0], values.get(str(option.name), [])):
                print_note(warning, style="yellow")
        return remaining

    def collect_usage_pieces(self, ctx: "Context") -> list[str]:
        return ["[OPTIONS]", *(_display_name(argument) for argument in self._arguments(ctx))]

    def format_options(self, ctx: "Context", formatter: "HelpFormatter") -> None:
        arguments = self._arguments(ctx)
        options = [p.get_help_record(ctx) for p in self.get_params(ctx) if p not in arguments]
        sections = {
            "Arguments": [(_display_name(p), p.help) for p in arguments if p.help],
            "Options": [
                (name.replace("<float>", "NUMBER"), text) for name, text in filter(None, options)
            ],
        }
        for title, rows in sections.items():
            if rows:
                with formatter.section(title):
                    formatter.write_dl(rows)

    def _arguments(self, ctx: "Context") -> list[TyperArgument]:
        return [p for p in self.get_params(ctx) if isinstance(p, TyperArgument)]


def _display_name(argument: TyperArgument) -> str:
    return argument.metavar or str(argument.name).upper()


app = typer.Typer(
    cls=_CommandGroup,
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
    "converge": (converge_command, "u_200.csv u_400.csv u_800.csv --out convergence"),
    "compare": (compare_command, "figure1_left --theta 0,1 --cells 100,200,400 --out comparison"),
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
        # The list of commands wraps an explicit short help, but truncates a generated one.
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
    """Verify solvers of 1D conservation laws against exact solutions.

    The equations are scalar laws, the Euler equations and the shallow-water equations; `converge`
    takes any other too. The solver is your own, in any language, or the paper's follow-the-leader
    θ-scheme for ρ_t + (ρ v(ρ))_x = 0. `ftlverify COMMAND --help` ends with an example.

    Exit status: 0 passed, 1 a check failed, 2 bad input or inconclusive files.
    """


def main() -> None:
    """Run the command line. This is the entry point of the `ftlverify` script."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a legacy code page has no ρ
            stream.reconfigure(errors="backslashreplace")
    # Importing numba and matplotlib creates a million long-lived objects. Scanning them in every
    # garbage collection, and once more at exit, would take much of a short command's time.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    with cleanup_before_termination():
        app(prog_name="ftlverify")
