"""The `feederwise` command. It reads arguments and shows results, and computes nothing."""

from __future__ import annotations

import gc
import io
import sys
from typing import Annotated

import typer

from feeder.version import __version__
from feederwise.cli import case_commands, plan_command, radial_commands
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


for _panel, _command, _example in (
    ("Study", radial_commands.evaluate, "rbts-bus2 --out results.xlsx"),
    ("Study", radial_commands.explain, "cgei L22"),
    ("Study", radial_commands.matrix, "cgei --rows T12,T16"),
    ("Study", plan_command.plan, "rbts-bus2 --limit saidi=1.2 --limit LP9.outage_h=0.4"),
    ("Cases", case_commands.cases, "rbts-bus2 --out my-case"),
    ("Cases", case_commands.template, "--out my-case.xlsx"),
    ("Cases", case_commands.generate, "10000 --out large-case"),
    ("Cases", case_commands.check, "my-case"),
):
    app.command(rich_help_panel=_panel, epilog=f"Example: feederwise {_command.__name__} {_example}")(
        refusing(_command)
    )


def main() -> None:
    gc.freeze()  # what the imports made stays to the end, and searching it for garbage slows a short run
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # ids may hold letters that the terminal does not
    app(prog_name="feederwise")
