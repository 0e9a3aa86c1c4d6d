"""The command line. Exit status: 0 answered, 2 bad input or outside trouble, 3 infeasible, 1 our fault."""

import atexit
import gc
import os
import re
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Annotated, Any

import typer

from reloptim import __version__
from reloptim.cli import analyses, fit, fleet, formula, models, serve
from reloptim.cli.output import ProgressBars, emit, suit_the_console, tell, warn
from reloptim.core import progress
from reloptim.core.errors import InputError, ReloptimError, explained
from reloptim.io.paths import at_home

BAD_INPUT, OUR_FAULT = 2, 1

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
_COMMANDS: tuple[Callable[..., None], ...] = (
    *analyses.COMMANDS,
    *(formula.formula, formula.check, fit.fit, fleet.fleet, models.models, models.new, models.schema),
    serve.serve,
)
for _command in _COMMANDS:
    app.command()(_command)


def _show_version(wanted: bool) -> None:
    if wanted:
        emit([f"reloptim {__version__}"])
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """How often to do preventive maintenance, where it breaks even, and which inputs that depends on.

    To start: reloptim new study.yaml, then reloptim run study.yaml
    """


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    warn(str(message))


@contextmanager
def _ending_cleanly() -> Iterator[None]:
    """SIGTERM unwinds as Ctrl-C does, and output that cannot be written fails while it can be reported."""
    is_main = threading.current_thread() is threading.main_thread()
    before = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number)) if is_main else None
    try:
        yield
    finally:
        if before is not None:
            signal.signal(signal.SIGTERM, before)
        try:
            sys.stdout.flush()
        except OSError as error:
            # Python would try again as it exits, and print a traceback.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            if not isinstance(error, BrokenPipeError):
                raise


def _tune_memory() -> None:
    # Loading libraries makes many lasting objects, which the collector would go through again and again.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    # Once it has freed a block this large, glibc reuses the memory of arrays instead of mapping it afresh.
    bytes(16 << 20)


def _expanded(argument: str) -> str:
    """A shell leaves ~ alone in quotes and after an equals sign, and it would become a folder's name."""
    return re.sub(r"^(--[\w-]+=)?~(?=[/\\]|$)", lambda m: (m[1] or "") + str(at_home("~")), argument)


def main(arguments: list[str] | None = None) -> None:
    suit_the_console()
    _tune_memory()
    if "numpy" not in sys.modules and not {"OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"} & os.environ.keys():
        # The matrices are small, so BLAS's threads would spend their time waiting. --jobs uses more cores.
        os.environ["OPENBLAS_NUM_THREADS"] = "1"
    # On Windows, Click expands ~ and wildcards itself, but only if it is left to read the arguments.
    if arguments is not None or sys.platform != "win32":
        arguments = [_expanded(each) for each in (sys.argv[1:] if arguments is None else arguments)]
    bars = ProgressBars()
    try:
        with progress.listening(bars), warnings.catch_warnings(), _ending_cleanly():
            warnings.showwarning = _show_warning
            app(arguments, prog_name="reloptim")
    except Exception as error:
        bars.close()
        if os.environ.get("RELOPTIM_TRACEBACK") and not isinstance(error, ReloptimError):
            raise
        tell(f"Error: {explained(error)}")
        sys.exit(BAD_INPUT if isinstance(error, InputError | OSError | MemoryError) else OUR_FAULT)
    finally:
        bars.close()
