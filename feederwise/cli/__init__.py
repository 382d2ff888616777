"""The `feederwise` command. It reads arguments and shows results, and computes nothing."""

from __future__ import annotations

import gc
import io
import sys
from collections.abc import Iterable
from functools import cache
from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

import feederwise as fw
from feederwise.cli.interrupts import INTERRUPTED, watch_for_ctrl_c

# In the order of `--help`. A run loads only its own command's module, since start-up is most of a short one.
MODULES = {
    "radial_commands": "evaluate explain matrix bottlenecks",
    "report_command": "report",
    "plan_command": "plan frontier",
    "programme_commands": "schedule sensitivity",
    "option_commands": "candidates rank compare",
    "reconfigure_command": "reconfigure",
    "risk_commands": "simulate history calibrate",
    "mesh_commands": "mesh substation join",
    "adequacy_commands": "adequacy composite",
    "logic_commands": "faulttree fmea markov",
    "case_commands": "cases template generate check",
    "import_command": "import",
}
_BEST_SO_FAR = {"plan", "frontier", "reconfigure", "schedule", "sensitivity"}


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"feederwise {fw.__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", metavar="", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


class _Command(TyperCommand):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        """A flag is shown with no type, which would read as a value to give."""
        for parameter in self.get_params(ctx):
            if getattr(parameter, "is_flag", False):
                parameter.metavar = ""
        super().format_help(ctx, formatter)


def _app(modules: Iterable[str]) -> typer.Typer:
    from feederwise.cli.output import refusing  # it loads pandas, which is long enough for Ctrl-C to come

    app = typer.Typer(
        help="Reliability of electricity distribution networks, and the cheapest way to improve it.",
        epilog="Start with: feederwise evaluate cgei",
        callback=_options,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    for module in (import_module(f"{__name__}.{name}") for name in modules):
        for name, command, example in module.COMMANDS:
            epilog = f"Example: feederwise {name} {example}"
            app.command(name, cls=_Command, rich_help_panel=module.PANEL, epilog=epilog)(refusing(command))
    return app


@cache
def __getattr__(name: str) -> typer.Typer:
    """`app`, with every command."""
    if name != "app":
        raise AttributeError(name)
    return _app(MODULES)


def main() -> None:
    watch_for_ctrl_c(gives_best_so_far=bool(_BEST_SO_FAR.intersection(sys.argv[1:2])))
    try:
        _run()
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)


def _run() -> None:
    app = _app([module for module, names in MODULES.items() if set(sys.argv[1:2]) & set(names.split())] or MODULES)
    gc.freeze()  # what the imports made stays to the end, and searching it for garbage slows a short run
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # ids may hold letters that the terminal does not
    app(prog_name="feederwise")
