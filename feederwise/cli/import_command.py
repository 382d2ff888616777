"""Cases from other tools' models."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from feeder.tables.problems import refusal
from feeder.tables.saving.destinations import check_destination
from feederwise.cli.arguments import AsJson, Commands, NewCase, all_listed
from feederwise.cli.output import deliver, say, show_table
from feederwise.words import number

if TYPE_CHECKING:
    from feeder.importers import Import

_GIS = "GIS layers"
_BDGD = "BDGD"


def import_model(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE_OR_FOLDER...",
            help="An OpenDSS script, CYME's export, CIM, pandapower's JSON, GIS layers or a BDGD filing.",
        ),
    ],
    out: NewCase,
    types: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A `types` table: failure data by type name or by kind.")
    ] = None,
    kw_per_customer: Annotated[float | None, typer.Option(help="Count the customers from the demand.")] = None,
    load_factor: Annotated[
        float | None, typer.Option(help="Average demand over peak. Default: from the model's profiles, or else 1.")
    ] = None,
    whole: Annotated[bool, typer.Option("--whole", help="Of OpenDSS: all, and not only its meters' zones.")] = False,
    own_names: Annotated[bool, typer.Option("--own-names", help="Make the model's own names the ids.")] = False,
    tolerance_m: Annotated[
        float | None, typer.Option(help="Join what is this near. Default: 1.", rich_help_panel=_GIS)
    ] = None,
    attributes: Annotated[
        list[str] | None,
        typer.Option("--map", metavar="COLUMN=ATTRIBUTE", help="Such as customers=N_CUST.", rich_help_panel=_GIS),
    ] = None,
    kinds: Annotated[
        list[str] | None,
        typer.Option(
            "--kind",
            metavar="LABEL=KIND",
            help="Such as XFMR=transformer or POLE=ignore. A label may be a layer.",
            rich_help_panel=_GIS,
        ),
    ] = None,
    units: Annotated[
        str | None,
        typer.Option(
            metavar="UNIT", help="Of a map's coordinates: degrees, m or ft. Of CYME: m or ft. Of CIM: as in kV,MW,m."
        ),
    ] = None,
    feeders: Annotated[
        list[str] | None, typer.Option("--feeder", metavar="NAME,...", help="Read these alone.", rich_help_panel=_BDGD)
    ] = None,
    substations: Annotated[
        list[str] | None,
        typer.Option("--substation", metavar="NAME,...", help="Read the feeders of these.", rich_help_panel=_BDGD),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Make a case from an OpenDSS, CYME, CIM, pandapower or GIS model."""
    from feeder.importers.formats import import_files

    check_destination(out, "")
    of_layers = {"tolerance_m": tolerance_m, "attributes": _pairs(attributes), "kinds": _pairs(kinds), "units": units}
    common = {"types": types, "kw_per_customer": kw_per_customer, "load_factor": load_factor, "own_names": own_names}
    of_filing = {"feeders": all_listed(feeders), "substations": all_listed(substations)}
    result = import_files(files, **common, whole=whole, **of_layers, **of_filing)
    deliver(result, out, as_json, lambda: _show(result))


def _pairs(flags: list[str] | None) -> dict[str, str] | None:
    pairs: dict[str, str] = {}
    for flag in flags or ():
        name, _, value = (part.strip() for part in flag.partition("="))
        if not name or not value or name in pairs:
            raise refusal("this is not NAME=VALUE, or repeats a name", "See `feederwise import --help`", value=flag)
        pairs[name] = value
    return pairs or None


def _show(result: Import) -> None:
    say(str(result.case.settings["description"]), "bold")
    say(", ".join(f"{name} {number(value)}" for name, value in result.summary.items()))
    headers = {"part": "", "length_km": "km", "loads": "loads", "customers": "customers", "demand_kw": "kW"}
    show_table("The whole model", result.account, headers, len(result.account))
    for title, lines in (("Merged", result.merged), ("Left out", result.left_out)):
        if lines:
            say()
            say(title, "bold")
        for line in lines:
            say(line)


PANEL = "Cases"
COMMANDS: Commands = (("import", import_model, "feeder.geojson --types types.csv --out imported"),)
