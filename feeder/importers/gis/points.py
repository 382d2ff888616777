"""Makes sources, loads, transformers and devices of the points."""

from feeder.importers.draft import Branch, Draft, DraftDevice, remark
from feeder.importers.gis.elements import add_link, add_transformer
from feeder.importers.gis.features import Feature
from feeder.importers.gis.lines import Pieces, columns_of
from feeder.importers.gis.nodes import Drawing, ends_of
from feeder.importers.gis.unjoined import Unjoined
from feeder.importers.topology import walk
from feeder.tables.problems import InputError, Problem, name_some

Placed = list[tuple[Feature, str]]  # points, each with its node


def add_points(drawing: Drawing, at_node: Pieces, draft: Draft, unjoined: Unjoined) -> None:
    nodes = (drawing.names[node] for node in drawing.point_nodes())
    points = [(point, node) for point, node in zip(drawing.points, nodes, strict=True) if point.kind != "ignore"]
    taken = {branch.id for branch in draft.branches}

    def as_branch(point: Feature) -> str:
        name = f"{point.kind} {point.id}" if point.id in taken else point.id
        taken.add(name)
        return name

    devices = []
    for point, node in points:
        ends = ends_of(point) if drawing.by_attributes else []
        if point.table != "devices":
            if point.kind == "transformer":
                node = add_transformer(draft, as_branch(point), node, point.values.get("type", ""))
            rows = draft.sources if point.kind == "source" else draft.loads
            rows.append({"id": point.id, "node": node, **columns_of(point)})
        elif ends and (along := [line for _, line in at_node.get(node, ()) if sorted(ends_of(line)) == sorted(ends)]):
            point.values["branch"] = along[0].id  # it names the nodes of the line that it is on
            devices.append((point, node))
        elif ends and ends[0] != ends[1]:
            _add_device(point, add_link(draft, as_branch(point), ends), node, draft)
        elif node in at_node:
            devices.append((point, node))
        else:
            unjoined.add(point.id, point.kind, "it is on no line", point.parts)
    placed = {device.id for device in draft.devices} | {point.id for point, _ in devices}
    astray = (point.id for point, _ in points if point.table == "devices" and point.id not in placed)
    draft.warn("these devices are on no line, and are left out", astray, "Move them, or raise the tolerance")
    if count := sum(point.kind == "transformer" for point, _ in points):
        draft.assumed.append(f"Each of the {count:,} transformers has a fuse of its own, and a load behind it.")
    _doubt_shared_places(points, devices, at_node, draft)
    _place_devices(devices, at_node, draft)


def _add_device(point: Feature, branch: Branch, node: str, draft: Draft) -> None:
    is_open, code = bool(point.values.get("normally_open")), point.values.get("type", "")
    draft.devices.append(DraftDevice(point.id, point.kind, branch, node, is_open, columns_of(point), code))


def _doubt_shared_places(points: Placed, devices: Placed, at_node: Pieces, draft: Draft) -> None:
    guarded = {node for _, node in devices if len(at_node[node]) > 1}
    beside = (point.id for point, node in points if point.table == "loads" and node in guarded)
    remark(
        draft.assumed, "Loads at the place of a device are on its supply side, or that of the line drawn first", beside
    )
    with_transformer = guarded & {node for point, node in points if point.kind == "transformer"}
    draft.warn(
        "these fuses stand at a transformer, and are taken to protect the line that leads on",
        (point.id for point, node in devices if point.kind == "fuse" and node in with_transformer),
        "Leave out those that are a transformer's own, since each gets one",
    )


def _place_devices(devices: Placed, at_node: Pieces, draft: Draft) -> None:
    # Open points come first, since they decide which way is downstream.
    problems = []
    for is_open in (True, False):
        feeds = {} if is_open else walk(draft)
        for point, node in devices:
            if bool(point.values.get("normally_open")) != is_open:
                continue
            if branch := _branch_of(point, at_node[node], feeds.get(node), is_source=feeds.get(node, 0) is None):
                _add_device(point, branch, node, draft)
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
