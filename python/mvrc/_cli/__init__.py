"""The command line. Each command's module imports its machinery only when the command runs."""

import gc
import os
import signal
import sys
from importlib import import_module

import click

from mvrc import __version__
from mvrc._cli.options import HELP_SETTINGS
from mvrc._errors import InputError, MvrcError

COMMANDS = (
    "demo",
    "probe",
    "encode",
    "decode",
    "convert",
    "verify",
    "maps",
    "compare",
    "report",
    "batch",
)  # modules here


class _Commands(click.Group):
    def list_commands(self, context: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, context: click.Context, name: str) -> click.Command | None:
        return getattr(import_module(f"mvrc._cli.{name}"), name) if name in COMMANDS else None

    def invoke(self, context: click.Context) -> object:
        try:
            return super().invoke(context)
        except KeyboardInterrupt:  # Click would print an empty line first
            raise MvrcError("interrupted; unfinished output was removed") from None


@click.group(
    cls=_Commands,
    invoke_without_command=True,
    subcommand_metavar="COMMAND ...",
    context_settings=HELP_SETTINGS,
    epilog="Start with mvrc demo. mvrc COMMAND --help gives a command's options, with examples.",
)
@click.version_option(__version__, message="mvrc %(version)s", help="Print the version.")
@click.pass_context
def _mvrc(context: click.Context) -> None:
    """Encode stereo and multiview video to H.264 MVC at exactly the bit rate asked for."""
    if context.invoked_subcommand is None:
        click.echo(context.get_help())


def _fail(message: str, status: int) -> int:
    print("mvrc: error:", " ".join(message.splitlines()), file=sys.stderr)
    return status


def run(arguments: list[str] | None = None) -> int:
    """Run one command and return its exit status."""
    try:
        return int(_mvrc.main(arguments, prog_name="mvrc", standalone_mode=False) or 0)
    except click.ClickException as error:
        return _fail(f"{error.format_message()} (see --help)", 2)
    except InputError as error:
        return _fail(str(error), 2)
    except (MvrcError, OSError) as error:
        return _fail(str(error), 1)
    except MemoryError:
        return _fail("out of memory; close other programs, or encode fewer or smaller views", 1)
    except (KeyboardInterrupt, click.Abort):
        return _fail("interrupted", 1)


def main() -> None:
    # mvrc uses no BLAS, whose threads would spin on the encoder's cores while NumPy loads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that temporary files are removed
    status = run()
    gc.freeze()  # or Python would search every module for garbage as it exits
    sys.exit(status)
