"""The `torsoscope` command. Each module here holds one command, as a function of its name."""

import importlib
import sys
from typing import Annotated

import typer

from torsoscope.cli.groups import ungrouped
from torsoscope.cli.shell import as_meant, print_any_text
from torsoscope.core.errors import InputError

COMMANDS = (
    "demo", "streams", "monitor", "replay", "analyze", "info", "simulate",
    "dashboard", "review", "report", "export", "calibrate", "study",
)  # fmt: skip


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"torsoscope {version('torsoscope')}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Those that stand before any command."""


def build_app() -> typer.Typer:
    app = typer.Typer(
        help="Live VF complexity and T-wave markers. A research tool, not a medical device.",
        callback=_options,
        rich_markup_mode=None,  # rich alone would double the time that --help takes
        add_completion=False,
        pretty_exceptions_enable=False,
    )
    for name in COMMANDS:
        command = getattr(importlib.import_module(f"{__name__}.{name}"), name)
        app.command(name)(ungrouped(command))
    return app


def main() -> None:
    print_any_text()
    arguments = [as_meant(argument) for argument in sys.argv[1:]]
    try:
        sys.exit(build_app()(arguments or ["--help"], "torsoscope", standalone_mode=False))
    except typer.TyperException as error:
        print(f"torsoscope: {error.format_message()} See --help.", file=sys.stderr)
        sys.exit(2)
    except (InputError, OSError) as error:
        print(f"torsoscope: {error}", file=sys.stderr)
        sys.exit(1)
