"""Which nodes each piece of equipment joins, what they are called in the case, and their voltages and places."""

from collections import Counter, defaultdict
from collections.abc import Iterable

from feeder.importers.cim.objects import WHOLE_SET, CimModel, CimObject
from feeder.importers.draft import Draft, remark
from feeder.importers.equivalents import ALL_PHASES

_PHASE_OWNERS = ("ACLineSegment", "Switch")


class Connectivity:
    """A terminal is at its ConnectivityNode or, in a model of buses and branches, at its TopologicalNode."""

    def __init__(self, model: CimModel, draft: Draft) -> None:
        self.model = model
        self.terminals: dict[CimObject, list[CimObject]] = defaultdict(list)  # of each piece of equipment, in order
        self.node_of: dict[CimObject, CimObject] = {}  # by terminal
        terminals = sorted(model.of("Terminal"), key=lambda terminal: model.number(terminal, "sequenceNumber") or 0)
        # A set may mix both kinds of model, and where it does, they meet at a TopologicalNode.
        buses = {t.text("TopologicalNode") for t in terminals if not t.text("ConnectivityNode")}
        in_bus = {t.text("ConnectivityNode"): t.text("TopologicalNode") for t in terminals}
        for terminal in terminals:
            if equipment := model.need(terminal, "ConductingEquipment"):
                self.terminals[equipment].append(terminal)
            if node := model.need(
                terminal, "ConnectivityNode" if terminal.text("ConnectivityNode") else "TopologicalNode"
            ):
                bus = node.text("TopologicalNode") or in_bus.get(node.id)
                self.node_of[terminal] = model.objects.get(bus, node) if bus and bus in buses else node
        if terminals and not self.node_of and not model.problems:
            message = "a file of the set is missing: no terminal has a node, which the topology (TP) file gives"
            model.refuse(terminals[0], "TopologicalNode", message, WHOLE_SET)
        self._points: dict[CimObject | None, list[CimObject]] = defaultdict(list)
        for point in model.of("PositionPoint"):
            if location := model.follow(point, "Location"):
                self._points[location].append(point)
        nodes = dict.fromkeys(self.node_of.values())
        self.ids = _unique_names(nodes) | _unique_names(self.terminals)
        renamed = (self.ids[each] for each in (*self.terminals, *nodes) if self.ids[each] != each.name)
        remark(draft.assumed, "Objects that share a name have their mRID added to it", renamed)

    def node(self, terminal: CimObject) -> str:
        """A terminal that is connected to nothing has a node of its own."""
        return self.ids[self.node_of[terminal]] if terminal in self.node_of else terminal.id

    def ends(self, equipment: CimObject) -> list[str]:
        return [self.node(terminal) for terminal in self.terminals.get(equipment, ())]

    def disconnected(self, equipment: CimObject) -> list[str]:
        """The nodes at which its terminals are marked as not connected."""
        return [self.node(terminal) for terminal in self.terminals[equipment] if terminal.flag("connected") is False]

    def phases(self, equipment: CimObject) -> frozenset[str]:
        """From its objects for single phases, or else from its terminals."""
        parts = self.model.referring(equipment, *_PHASE_OWNERS)
        codes = [part.literal("phase") or part.literal("phaseSide1") for part in parts]
        return phases_in("".join(codes) or "".join(t.literal("phases") for t in self.terminals.get(equipment, ())[:1]))

    def voltages(self) -> dict[str, float]:
        """The nominal voltage of each node that has one, as written."""
        model = self.model
        voltages: dict[str, float] = {}
        for equipment, terminals in self.terminals.items():
            for terminal in terminals:
                node = self.node_of.get(terminal)
                holders = (
                    node,
                    model.follow(node, "ConnectivityNodeContainer"),
                    model.follow(node, "ConnectivityNodeContainer", "VoltageLevel"),
                    model.follow(node, "TopologicalNode"),
                    *model.referring(terminal, "Terminal"),
                    None if equipment.kind == "PowerTransformer" else equipment,
                )
                bases = (model.need(holder, "BaseVoltage") for holder in holders if holder)
                given = (model.number(base, "nominalVoltage") for base in bases)
                if voltage := next(filter(None, given), None) or model.number(equipment, "nominalVoltage"):
                    voltages.setdefault(self.node(terminal), voltage)
        return voltages

    def route(self, each: CimObject | None) -> list[tuple[float, float]]:
        """The points of its Location, in order."""
        model = self.model
        named = (model.follow(each, "Location"), *model.referring(each, "PowerSystemResources"))
        location = next((one for one in named if one and one.kind.endswith("Location")), None)
        points = sorted(self._points.get(location, ()), key=lambda p: model.number(p, "sequenceNumber") or 0)
        places = (model.pair(point, "xPosition", "yPosition") for point in points)
        return [(place.real, place.imag) for place in places if place is not None]

    def places(self) -> dict[str, tuple[float, float]]:
        """A node is where its own equipment is, or else at the end of a line's route, or else at its substation."""
        places: dict[str, tuple[float, float]] = {}
        for equipment in sorted(self.terminals, key=lambda each: len(self.terminals[each])):
            ends, route = self.ends(equipment), self.route(equipment)
            if route and len(route) != len(ends):
                route = [route[0], *[route[-1]] * (len(ends) - 1)]
            if len(route) == 2 and (places.get(ends[0]) == route[1] or places.get(ends[1]) == route[0]):
                route.reverse()
            for node, place in zip(ends, route, strict=False):
                places.setdefault(node, place)
        for each in dict.fromkeys(self.node_of.values()):
            if self.ids[each] not in places:
                container = self.model.follow(each, "ConnectivityNodeContainer")
                level = self.model.follow(container, "VoltageLevel") or container
                if route := self.route(self.model.follow(level, "Substation")):
                    places[self.ids[each]] = route[0]
        return places


def phases_in(code: str) -> frozenset[str]:
    """The phases that a code such as ABN or s12N names. With none, it is all three."""
    return frozenset(code) & ALL_PHASES or frozenset(code) & frozenset("12") or ALL_PHASES


def _unique_names(objects: Iterable[CimObject]) -> dict[CimObject, str]:
    listed = list(objects)
    uses = Counter(each.name for each in listed)
    short = Counter((each.name, each.id[:8]) for each in listed)
    return {
        each: each.name
        if uses[each.name] == 1
        else f"{each.name}_{each.id[:8] if short[each.name, each.id[:8]] == 1 else each.id}"
        for each in listed
    }
