"""The command line. Each command's module imports its machinery only when the command runs."""

import gc
import os
import signal
import sys
from importlib import import_module
from typing import Annotated

import typer

from mvrc import __version__
from mvrc._errors import InputError, MvrcError

_COMMANDS = ("demo", "encode", "decode", "verify", "maps", "compare", "report", "batch")
_INTERRUPTED = 130  # Typer turns KeyboardInterrupt into this status

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)


@app.callback(invoke_without_command=True)
def _root(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """Encode stereo and multiview video to H.264 MVC at exactly the bit rate asked for."""
    if version or context.invoked_subcommand is None:
        typer.echo(f"mvrc {__version__}" if version else context.get_help())
        raise typer.Exit


for _name in _COMMANDS:
    app.command(_name)(import_module(f"mvrc._cli.{_name}").command)


def _fail(message: str, status: int) -> int:
    print("mvrc: error:", " ".join(message.splitlines()), file=sys.stderr)
    return status


def run(arguments: list[str] | None = None) -> int:
    """Run one command and return its exit status."""
    try:
        status = app(arguments, prog_name="mvrc", standalone_mode=False) or 0
    except InputError as error:
        return _fail(str(error), 2)
    except (MvrcError, OSError) as error:
        return _fail(str(error), 1)
    except MemoryError:
        return _fail("out of memory; close other programs, or encode fewer or smaller views", 1)
    except (KeyboardInterrupt, typer.Abort):
        status = _INTERRUPTED
    except Exception as error:
        # Typer versions differ in where their usage errors come from, but all have this method.
        if not hasattr(error, "format_message"):
            raise
        return _fail(f"{error.format_message()} (see --help)", 2)
    if status == _INTERRUPTED:
        return _fail("interrupted; unfinished output was removed", 1)
    return int(status)


def main() -> None:
    # mvrc uses no BLAS, whose threads would spin on the encoder's cores while NumPy loads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that temporary files are removed
    status = run()
    gc.freeze()  # or Python would search every module for garbage as it exits
    sys.exit(status)
