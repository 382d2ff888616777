"""A case from GeoJSON lines and points."""

from __future__ import annotations

import os
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from feeder.arrays import Floats
from feeder.importers.draft import Branch, Draft, DraftDevice, Values, remark
from feeder.importers.equipment import Types
from feeder.importers.geojson.attributes import interpret
from feeder.importers.geojson.features import Feature, read_features
from feeder.importers.geojson.space import choose_space
from feeder.importers.result import Import, finish
from feeder.importers.topology import walk
from feeder.tables.problems import InputError, Problem, name_some, refusal
from feeder.tables.reading import existing_file

Paths = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]
Pieces = dict[str, list[tuple[Branch, Feature]]]  # at each node
Drawn = Mapping[Feature, list[tuple[list[str], float]]]  # the ends and metres of each piece of a line

TOLERANCE_M = 1.0
_MOST_TOLERANCE_M = 1000.0
_LONGEST_KM = 200
_NEAR_MISS = 50  # tolerances

# What a line has in all, and its pieces share.
_BY_LENGTH = ("length_km", "failure_rate", "temporary_rate", "planned_rate", "r_ohm", "x_ohm", "x_pu", "charging_kvar")


def import_geojson(
    paths: Paths,
    *,
    tolerance_m: float = TOLERANCE_M,
    attributes: Mapping[str, str] | None = None,
    kinds: Mapping[str, str] | None = None,
    units: str | None = None,
    types: Types = None,
    kw_per_customer: float | None = None,
) -> Import:
    """A case from one or more GeoJSON layers.

    Args:
        paths: The files.
        tolerance_m: What lies within this distance is joined.
        attributes: The attribute that holds a column, such as {"customers": "N_CUST"}.
        kinds: What each label of the attribute `kind` means, such as {"XFMR": "load"}.
        units: Of the coordinates, where the files do not say.
        types: A table of failure data by equipment type.
        kw_per_customer: Counts the customers from the demand.

    Returns:
        The case, with a summary of what was read and warnings on what was left out or filled in.
    """
    given = [paths] if isinstance(paths, str | os.PathLike) else paths
    files = [existing_file(path, "Name a GeoJSON file") for path in given]
    if not 0 < tolerance_m <= _MOST_TOLERANCE_M:
        message = f"the tolerance must be above 0 and at most {_MOST_TOLERANCE_M:g} m"
        raise refusal(message, "Give the largest gap that is to count as a joint", value=str(tolerance_m))
    draft = Draft(name_some(file.name for file in files), "GeoJSON")
    features, systems = read_features(files, draft)
    features = interpret(features, draft, attributes or {}, kinds or {})
    if not any(feature.is_line for feature in features):
        raise refusal("there are no lines", "Name the layer of lines too", file=draft.file)
    _tell_twins_apart(features, draft)
    _build(features, systems, units, tolerance_m, draft)
    return finish(draft, types, kw_per_customer)


def _build(features: list[Feature], systems: set[str], units: str | None, tolerance_m: float, draft: Draft) -> None:
    from feeder.importers.geojson.joining import join  # scipy is slow to import

    owners, parts = zip(*((f, part) for f in features if f.is_line for part in f.parts), strict=True)
    points = [feature for feature in features if not feature.is_line]
    flat = np.concatenate([*parts, *(point.parts[0] for point in points)])
    to_space, system = choose_space(systems, flat, units, draft.file)
    *lines, places = np.split(to_space(flat), np.cumsum([len(part) for part in parts]))
    joined = join(lines, places, tolerance_m)
    draft.assumed.append(f"Coordinates are {system}. Ends and points within {tolerance_m:g} m of a line are on it.")

    anchors = [*(part[0] for part in parts), *(part[-1] for part in parts), *(point.parts[0][0] for point in points)]
    names = [f"n{node + 1}" for node in range(len(joined.node_anchor))]
    draft.nodes = {
        name: dict(zip("xy", anchors[at], strict=True)) for name, at in zip(names, joined.node_anchor, strict=True)
    }
    far = dict.fromkeys(names[node] for node in joined.anchor_node[joined.spread_m > 2 * tolerance_m])
    draft.warn("a chain of near ends makes one node of places that are far apart", far, "Lower the tolerance")

    pieces = defaultdict(list)
    for line, start, end, length_m in zip(joined.line, *joined.ends, joined.length_m, strict=True):
        pieces[owners[line]].append(([names[start], names[end]], length_m))
    _check_lengths(pieces, tolerance_m, draft)
    at_node = _add_branches(pieces, draft)
    _add_points(
        list(zip(points, (names[node] for node in joined.anchor_node[2 * len(lines) :]), strict=True)), at_node, draft
    )
    feeds = walk(draft)
    is_fed = np.array([names[node] in feeds for node in joined.anchor_node])
    tips = np.concatenate([[line[0] for line in lines], [line[-1] for line in lines], places])
    _warn_of_gaps([line for line, fed in zip(lines, is_fed, strict=False) if fed], tips[~is_fed], tolerance_m, draft)


def _tell_twins_apart(features: list[Feature], draft: Draft) -> None:
    seen: Counter[tuple[str, str]] = Counter()
    renamed = []
    for feature in features:
        seen[name := (feature.table, feature.id)] += 1
        if seen[name] > 1:
            feature.values["id"] = f"{feature.id}#{seen[name]}"
            renamed.append(feature.id)
    draft.warn("these repeat the id of another feature, and are renamed", renamed, "See that none is drawn twice")


def _check_lengths(pieces: Drawn, tolerance_m: float, draft: Draft) -> None:
    lost = [line for line, own in pieces.items() if line.values.get("normally_open") and len(set(own[-1][0])) == 1]
    if lost:
        message = f"this open line is too short for a tolerance of {tolerance_m:g} m, which would close it"
        raise InputError(line.error(message, "Lower the tolerance, or draw an open switch as a point") for line in lost)
    drawn_km = {line: sum(length_m for _, length_m in own) / 1000 for line, own in pieces.items()}
    draft.warn(
        f"these lines are drawn over {_LONGEST_KM} km long",
        (line.id for line, km in drawn_km.items() if km > _LONGEST_KM and "length_km" not in line.values),
        "If the coordinates are a plane's, give their unit with --units",
    )
    given_km = {line: line.values["length_km"] for line in pieces if "length_km" in line.values}
    given, drawn = sum(given_km.values()), sum(drawn_km[line] for line in given_km)
    if not drawn / 1.5 <= given <= drawn * 1.5:
        message = f"the attributes give {given:.4g} km for lines that are drawn {drawn:.4g} km long, and are taken"
        remedy = "Check their unit, which goes in our name: --map length_m=NAME"
        draft.warnings.append(Problem(message, remedy, "warning", draft.file))


def _add_branches(pieces: Drawn, draft: Draft) -> Pieces:
    at_node: Pieces = defaultdict(list)
    for line, own in pieces.items():
        whole_m = sum(length_m for _, length_m in own)
        values: Values = {"length_km": whole_m / 1000} | _columns(line)
        for nth, (ends, length_m) in enumerate(own, start=1):
            share = length_m / whole_m if whole_m else 1 / len(own)
            shared = {name: values[name] * share for name in _BY_LENGTH if name in values}
            name = line.id if len(own) == 1 else f"{line.id}/{nth}"
            draft.branches.append(branch := Branch(name, ends, line.kind, values | shared, line.values.get("type", "")))
            for node in ends if ends[0] != ends[1] else ():
                at_node[node].append((branch, line))
        if line.values.get("normally_open"):
            draft.open_tie(branch, branch.ends[1])
    remark(
        draft.assumed, "Lines are split where something stands on them", (f.id for f in pieces if len(pieces[f]) > 1)
    )
    if measured := sum("length_km" not in line.values for line in pieces):
        draft.assumed.append(f"Lines with no attribute for their length ({measured:,}) are as long as they are drawn.")
    opened = (line.id for line in pieces if line.values.get("normally_open"))
    remark(draft.assumed, "Lines marked normally_open have an open switch at their last vertex", opened)
    return at_node


def _columns(feature: Feature) -> Values:
    """Its type is a note too, since the case keeps only those that `types` has."""
    placing = ("id", "type", "branch", "normally_open")
    return {"note": feature.values.get("type")} | {n: cell for n, cell in feature.values.items() if n not in placing}


def _add_points(points: list[tuple[Feature, str]], at_node: Pieces, draft: Draft) -> None:
    devices, problems = [], []
    for point, node in points:
        if point.table != "devices":
            rows = draft.loads if point.kind == "load" else draft.sources
            rows.append({"id": point.id, "node": node, **_columns(point)})
        elif node in at_node:
            devices.append((point, node))
    astray = (point.id for point, node in points if point.table == "devices" and node not in at_node)
    draft.warn("these devices are on no line, and are left out", astray, "Move them, or raise the tolerance")

    guarded = {node for _, node in devices if len(at_node[node]) > 1}
    beside = (load["id"] for load in draft.loads if load["node"] in guarded)
    remark(
        draft.assumed, "Loads at the place of a device are on its supply side, or that of the line drawn first", beside
    )

    # Open points come first, since they decide which way is downstream.
    for is_open in (True, False):
        feeds = {} if is_open else walk(draft)
        for point, node in devices:
            if bool(point.values.get("normally_open")) != is_open:
                continue
            if branch := _branch_of(point, at_node[node], feeds.get(node), is_source=feeds.get(node, 0) is None):
                code = point.values.get("type", "")
                draft.devices.append(DraftDevice(point.id, point.kind, branch, node, is_open, _columns(point), code))
            else:
                problems.append(_unclear(point, at_node[node]))
    if problems:
        raise InputError(problems)


def _branch_of(
    device: Feature, there: list[tuple[Branch, Feature]], feed: Branch | None, is_source: bool
) -> Branch | None:
    """The one that it names, or else the one that leads on from it."""
    named = device.values.get("branch")
    branches = [branch for branch, line in there if named in (None, line.id)]
    if len(branches) == 1 or (len(branches) == 2 and not is_source):
        return branches[0] if branches[-1] is feed else branches[-1]
    return None


def _unclear(device: Feature, there: list[tuple[Branch, Feature]]) -> Problem:
    lines = name_some(dict.fromkeys(line.id for _, line in there))
    remedy = "Give it an attribute `branch` with the id of one of them, or move it along its line past the tolerance"
    return device.error(f"it is not clear which of these lines the {device.kind} is on: {lines}", remedy)


def _warn_of_gaps(fed: list[Floats], unfed: Floats, tolerance_m: float, draft: Draft) -> None:
    from feeder.importers.geojson.joining import least_gap_m

    gap_m = least_gap_m(fed, unfed, _NEAR_MISS * tolerance_m) if fed and len(unfed) else None
    if gap_m and gap_m > tolerance_m:
        message = f"what is not fed comes within {gap_m:.3g} m of what is, and the tolerance is {tolerance_m:g} m"
        draft.warnings.append(Problem(message, "Raise it if that gap is a joint", "warning", draft.file))
