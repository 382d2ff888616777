"""Fault trees, worksheets and Markov chains."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from feeder.network.case import Case
from feeder.network.study import tables_in
from feeder.tables.problems import refusal
from feederwise.cli.arguments import AsJson, Commands, Out, check_out
from feederwise.cli.logic_views import show_chain, show_fmea, show_tree
from feederwise.cli.output import deliver, wrote
from feederwise.cli.progress import progress
from feederwise.loading import load as load_case
from feederwise.loading import locate

if TYPE_CHECKING:
    from feeder.faulttree import FaultTree


def _option(metavar: str, meaning: str, panel: str | None = None) -> Any:
    return typer.Option(metavar=metavar, help=meaning, rich_help_panel=panel, show_default=False)


_TREE, _RUN, _ELEMENTS = "Which tree", "Analysis", "A chain of a tree's events, or of elements"
_OR_CASE = "a folder or workbook with that table, or a bundled name."

Events = Annotated[Path | None, _option("FILE", "A table of events to use, or a second Open-PSA file.", _TREE)]
Tree = Annotated[str | None, _option("NAME", "One tree of a table that holds several.", _TREE)]
Top = Annotated[str | None, _option("GATE", "Start from this gate.", _TREE)]
Load = Annotated[str | None, _option("ID", "FILE is a network: generate the tree of this load.", _TREE)]
Order = Annotated[int | None, _option("N", "With --load: the most events in a cut.", _TREE)]


def faulttree(
    file: Annotated[str, typer.Argument(metavar="FILE", help=f"Open-PSA .xml, a table of gates, {_OR_CASE}")],
    events: Events = None,
    tree: Tree = None,
    top: Top = None,
    load: Load = None,
    order: Order = None,
    mission_h: Annotated[float | None, _option("H", "The mission time of an Open-PSA file (8760).", _TREE)] = None,
    leading: Annotated[int, _option("N", "How many cut sets to list (100). All are counted.", _RUN)] = 100,
    rank_by: Annotated[str | None, _option("FIGURE", "Rank cut sets by probability or frequency.", _RUN)] = None,
    no_switching: Annotated[
        bool, typer.Option("--no-switching", help="Every event lasts its repair time.", rich_help_panel=_RUN)
    ] = False,
    lost_load_kw: Annotated[float | None, _option("KW", "The mean load that is lost, for ENS.", _RUN)] = None,
    voll_per_kwh: Annotated[float | None, _option("X", "The cost of energy not supplied.", _RUN)] = None,
    simulate: Annotated[
        int | None, _option("N", "Also simulate N years; N trials if there are no rates.", _RUN)
    ] = None,
    seed: Annotated[int, _option("S", "The same seed gives the same simulation (0).", _RUN)] = 0,
    max_nodes: Annotated[int | None, _option("N", "The largest decision diagram (5000000).", _RUN)] = None,
    export: Annotated[
        list[Path] | None, _option("PATH", "Write the tree as a drawing (.svg), Open-PSA (.xml) or tables.")
    ] = None,
    as_json: AsJson = False,
    out: Out = None,
) -> None:
    """How likely a fault tree's top event is, and its minimal cut sets."""
    from feeder.faulttree import faulttree as analyse

    source = _source(file, out, "faulttree")
    opened = _tree(source, load, order, events=events, tree=tree, top=top, mission_h=mission_h)
    for path in export or ():
        opened.save(path)
        wrote(path)
    given = {
        "lost_load_kw": lost_load_kw,
        "voll_per_kwh": voll_per_kwh,
        "simulate": simulate,
        "max_nodes": max_nodes,
        "rank_by": rank_by,
    }
    with progress():
        result = analyse(opened, leading=leading, switching=not no_switching, seed=seed, **_set(given))
    deliver(result, out, as_json, lambda: show_tree(file, result))


def fmea(
    file: Annotated[str, typer.Argument(metavar="FILE", help=f"A worksheet, {_OR_CASE} A network is drafted.")],
    rpn_limit: Annotated[float | None, _option("N", "Rows above this RPN have priority (100).")] = None,
    rate_limits: Annotated[
        list[str] | None, _option("RATE,...", "The five rates a year at which probability classes 2 to 6 begin.")
    ] = None,
    draft: Annotated[Path | None, _option("PATH", "Write the worksheet to edit, as a folder or a workbook.")] = None,
    as_json: AsJson = False,
    out: Out = None,
) -> None:
    """Rank failure modes by risk, or draft their worksheet from a network."""
    from feeder.faulttree import fmea as analyse

    source = _source(file, out, "fmea")
    is_network = tables_in(source) & {"branches", "worksheet"} == {"branches"}
    result = analyse(
        load_case(source) if is_network else source, rpn_limit=rpn_limit, rate_limits=_numbers(rate_limits)
    )
    if draft:
        Case(worksheet=result.worksheet).save(draft)
        wrote(draft)
    deliver(result, out, as_json, lambda: show_fmea(file, result))


def markov(
    file: Annotated[str, typer.Argument(metavar="FILE", help=f"A table of transitions, {_OR_CASE} Or a fault tree.")],
    times_h: Annotated[list[str] | None, _option("H,...", "Also give the state at these times.")] = None,
    failed: Annotated[list[str] | None, _option("STATE,...", "The states in which the system is down.")] = None,
    start: Annotated[str | None, _option("STATE", "The state at time 0.")] = None,
    states: Annotated[Path | None, _option("FILE", "The table of states, if FILE has none.")] = None,
    model: Annotated[str | None, _option("NAME", "One chain of a table that holds several.")] = None,
    needed: Annotated[int | None, _option("K", "FILE holds events, of which K must be up.", _ELEMENTS)] = None,
    crews: Annotated[int | None, _option("N", "How many repairs can go on at once.", _ELEMENTS)] = None,
    separate_repairs: Annotated[
        bool,
        typer.Option(
            "--separate-repairs", help="Repair a common cause's members one by one.", rich_help_panel=_ELEMENTS
        ),
    ] = False,
    events: Events = None,
    tree: Tree = None,
    top: Top = None,
    load: Load = None,
    order: Order = None,
    export: Annotated[Path | None, _option("PATH", "Write the chain's tables, as a folder or a workbook.")] = None,
    as_json: AsJson = False,
    out: Out = None,
) -> None:
    """The steady state of a Markov chain, its state over time, and its time to failure."""
    from feeder.faulttree.openpsa.reading import is_openpsa
    from feeder.markov import Chain
    from feeder.markov import markov as analyse

    source, times = _source(file, out, "markov"), _numbers(times_h) or ()
    of_table = _set({"failed": failed or None, "start": start, "states": states, "model": model})
    of_tree = _set({"events": events, "tree": tree, "top": top, "load": load, "order": order})
    repairs = _set({"crews": crews, "separate_repairs": separate_repairs or None})
    holds = tables_in(source)
    if needed is not None:
        _refuse(of_table | of_tree, "a chain of elements")
        chain = Chain.of_elements(source, needed=needed, **repairs)
    elif of_tree or is_openpsa(source) or ("trees" in holds and "transitions" not in holds):
        _refuse(of_table, "the chain of a tree")
        chain = _tree(source, load, order, events=events, tree=tree, top=top).chain(**repairs)
    elif holds & {"events", "branches"} and "transitions" not in holds:
        remedy = "Add --needed K" if "events" in holds else "Add --load ID"
        raise refusal("there are no transitions, and nothing says when the system is down", remedy, file=file)
    else:
        _refuse(repairs, "a table of transitions; for elements add --needed K")
        chain = Chain(source, **of_table)
    if export:
        chain.save(export)
        wrote(export)
    with progress():
        result = analyse(chain, times_h=times)
    deliver(result, out, as_json, lambda: show_chain(file, result))


def _source(name: str, out: Path | None, command: str) -> Path:
    """Also refuses a bad `--out` now, and not after the work is done."""
    path = locate(name)
    check_out(out, command, path)
    return path


def _tree(source: Path, load: str | None, order: int | None, **options: Any) -> FaultTree:
    from feeder.faulttree import FaultTree

    if load is not None:
        _refuse(_set(options), "a tree that --load generates")
        return FaultTree.of_load(load_case(source), load, order=order)
    if tables_in(source) & {"branches", "trees"} == {"branches"}:
        raise refusal("this is a network, and has no trees table", "Add --load ID to generate the tree of a load")
    _refuse(_set({"order": order}), "a tree that is given; it goes with --load")
    return FaultTree(source, **options)


def _set(options: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def _refuse(options: dict[str, Any], what: str) -> None:
    if options:
        flags = ", ".join(f"--{name.replace('_', '-')}" for name in options)
        raise refusal(f"{flags} can't be used with {what}", "Leave it out")


def _numbers(given: list[str] | None) -> list[float] | None:
    try:
        return [float(word) for words in given or () for word in words.split(",")] or None
    except ValueError:
        raise refusal("these are not numbers", "Join them by commas: 0.5,10,100", value=",".join(given or ())) from None


PANEL = "Equipment and schemes"
COMMANDS: Commands = (
    ("faulttree", faulttree, "barbosa2008/single-bus --export tree.svg"),
    ("fmea", fmea, "cgei --draft my-fmea.xlsx"),
    ("markov", markov, "vargas2012/markov8 --times-h 10,100"),
)
