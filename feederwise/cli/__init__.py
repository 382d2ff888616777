"""The `feederwise` command. It reads arguments and shows results, and computes nothing."""

from __future__ import annotations

import gc
import io
import sys
from typing import Annotated

import typer

from feeder.version import __version__
from feederwise.cli import (
    adequacy_commands,
    case_commands,
    import_command,
    logic_commands,
    mesh_commands,
    option_commands,
    plan_command,
    radial_commands,
    reconfigure_command,
    report_command,
    risk_commands,
)
from feederwise.cli.output import refusing

app = typer.Typer(
    help="Reliability of electricity distribution networks, and the cheapest way to improve it.",
    epilog="Start with: feederwise evaluate cgei",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"feederwise {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


for _module in (
    radial_commands,
    report_command,
    plan_command,
    option_commands,
    reconfigure_command,
    risk_commands,
    mesh_commands,
    adequacy_commands,
    logic_commands,
    case_commands,
    import_command,
):
    for _name, _command, _example in _module.COMMANDS:
        app.command(_name, rich_help_panel=_module.PANEL, epilog=f"Example: feederwise {_name} {_example}")(
            refusing(_command)
        )


def main() -> None:
    gc.freeze()  # what the imports made stays to the end, and searching it for garbage slows a short run
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # ids may hold letters that the terminal does not
    app(prog_name="feederwise")
