"""What the commands are made of: shared arguments, flags derived from declared options, and their help."""

from collections import defaultdict
from collections.abc import Callable, Collection
from dataclasses import MISSING
from pathlib import Path
from typing import Any

import click

from mvrc._errors import InputError
from mvrc._options import Declared, Options, flag

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]

HELP_SETTINGS = {"help_option_names": ["--help", "-h"], "max_content_width": 110}
VIEWS_HELP = "Give one INPUT for each view, left to right, or one INPUT that holds all the views."

inputs = click.argument("inputs", nargs=-1, required=True, metavar="INPUT...", callback=lambda _, __, v: [*v])
overwrite = click.option("--overwrite", is_flag=True, help="Replace output that already exists.")


def path_option(*flags: str, metavar: str, help: str, required: bool = False) -> Decorator:
    return click.option(*flags, type=Path, metavar=metavar, help=help, required=required)


def output(metavar: str, help: str, *, required: bool = True) -> Decorator:
    return path_option("--output", "-o", metavar=metavar, help=help, required=required)


class _Flag(click.Option):
    """A declared option. Its value stays text, or None if it is not given, for `Options.parse`."""

    def __init__(self, flags: list[str], *, declared: Declared, **details: Any) -> None:
        super().__init__(flags, **details)
        self.declared = declared


def _pairs(context: click.Context, option: click.Parameter, given: tuple[str, ...]) -> dict[str, str] | None:
    parts = [pair.partition("=") for pair in given]
    for key, equals, value in parts:
        if not (key and equals):
            raise InputError(f"{option.opts[0]} is {key + equals + value!r}; give KEY=VALUE")
    return {key: value for key, _, value in parts} or None


def _flag(name: str, declared: Declared) -> Decorator:
    option, default = declared.option, declared.default
    spelling = option.pair_flag or flag(name)
    details: dict[str, Any] = {"metavar": option.metavar, "help": option.help}
    if option.pair_flag:
        details |= {"multiple": True, "callback": _pairs}
    elif not option.metavar:  # giving a switch turns it from its default
        spelling = flag(f"no_{name}") if default else spelling
        details |= {"is_flag": True, "callback": lambda _, __, given: not default if given else None}
    elif shown := option.default_text or (default is not MISSING and default):
        details["help"] += f"  [default: {shown}]"
    return click.option(spelling, name, cls=_Flag, declared=declared, **details)


def options_of(*classes: type[Options], only: Collection[str] | None = None) -> Decorator:
    """Gives a command a flag for each option of these classes. It takes their values as keywords."""
    declared: dict[str, Declared] = {}
    for each in classes:
        declared |= {name: one for name, one in each.declared().items() if name not in declared}

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        for name in reversed(declared):
            if only is None or name in only:
                function = _flag(name, declared[name])(function)
        return function

    return decorate


class _Command(click.Command):
    def format_options(self, context: click.Context, formatter: click.HelpFormatter) -> None:
        sections = defaultdict(list)
        for each in self.get_params(context):
            if isinstance(each, click.Option) and (record := each.get_help_record(context)):
                sections[each.declared.heading if isinstance(each, _Flag) else "Options"].append(record)
        for heading, records in sections.items():
            with formatter.section(heading):
                formatter.write_dl(records, col_max=22)

    def format_help_text(self, context: click.Context, formatter: click.HelpFormatter) -> None:
        super().format_help_text(context, formatter)
        with formatter.section("Examples"):
            for example in (self.epilog or "").splitlines():
                formatter.write(f"  {example}\n")

    def format_epilog(self, context: click.Context, formatter: click.HelpFormatter) -> None:
        """The examples stand at the top."""


def command(*examples: str) -> Callable[[Callable[..., Any]], click.Command]:
    """The function is named as its module. Its docstring is the help, and it may return an exit status."""

    def decorate(function: Callable[..., Any]) -> click.Command:
        summary, _, details = (function.__doc__ or "").partition("\n")
        make = click.command(cls=_Command, short_help=summary, epilog="\n".join(examples))
        made = make(function)
        if any(each.name == "inputs" for each in made.params) and not details.strip():
            made.help = f"{summary}\n\n{VIEWS_HELP}"
        return made

    return decorate
