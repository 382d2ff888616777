"""The protective devices and switches of a circuit, and the forms that a tie takes."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import product
from typing import Any

from feeder.importers.draft import RATES, Branch, Draft, DraftDevice, remark
from feeder.importers.opendss.elements import SeriesElement, each
from feeder.importers.opendss.written import Written
from feeder.importers.topology import upstream_end, walk

_KINDS = {"Relay": "breaker", "Recloser": "recloser", "Fuse": "fuse", "SwtControl": "switch"}
_DUMMY = "_open"


def switched_elements(engine: Any) -> set[str]:
    """Those that a device stands on, in lower case."""
    value, active = engine.Properties.Value, engine.CktElement
    return {value("SwitchedObj").lower() for control in _KINDS for _ in each(engine, control) if active.Enabled()}


@contextmanager
def all_closed(engine: Any) -> Iterator[None]:
    """Closes the devices for a while. A bus behind one that is only open now would get no voltage base."""
    active, opened = engine.CktElement, []
    for name in switched_elements(engine):
        if name and engine.Circuit.SetActiveElement(name) >= 0:
            places = product(range(1, active.NumTerminals() + 1), range(1, active.NumConductors() + 1))
            for place in [place for place in places if active.IsOpen(*place)]:
                opened.append((name, place))
                active.Close(*place)
    yield
    for name, place in opened:
        engine.Circuit.SetActiveElement(name)
        active.Open(*place)


def add_devices(engine: Any, draft: Draft, elements: list[SeriesElement], written: Written) -> None:
    by_name = {element.name.lower(): element for element in elements}
    named_ends, meant_open, meant_closed = _controls(engine, draft, by_name, written)
    with_device = {device.branch for device in draft.devices}
    for element in elements:
        if element.is_switch and (branch := element.branches[0]) not in with_device:
            with_device.add(branch)
            draft.devices.append(DraftDevice(branch.id.replace("Line.", "Switch.", 1), "switch", branch))
    _open_elements(draft, elements)
    _close_if_needed(draft, meant_closed)
    _join_dummy_buses(draft)
    _open_if_still_fed(draft, meant_open)

    feeds = walk(draft)
    moved = (d.id for d, bus in named_ends.items() if d.at is None and bus != upstream_end(d.branch, feeds))
    remark(draft.assumed, "Devices named at a downstream terminal stand at the upstream one, as in RelCalc", moved)
    ties = {device.branch for device in draft.devices if device.is_open}
    phases: Counter[Branch] = Counter()
    for element in elements:
        phases[element.branches[0]] += element.phases
    draft.caveat(
        "phases",
        "phases are not modelled, so these ties of one or two phases may be taken to feed more than they can: {}",
        "Give each a capacity_kw of its own, or delete it",
        (branch for branch, count in phases.items() if branch in ties and count < 3),
        "capacity_kw",
    )


def _controls(
    engine: Any, draft: Draft, by_name: dict[str, SeriesElement], written: Written
) -> tuple[dict[DraftDevice, str], list[DraftDevice], list[DraftDevice]]:
    """Adds the devices. Gives the bus that each names, and those that the engine has in another state than Normal."""
    placed: dict[tuple[Branch, str], DraftDevice] = {}
    named_ends, meant_open, meant_closed, closed, idle, twins = {}, [], [], [], [], []
    members = Counter(element.branches[0] for element in by_name.values())
    guarded: Counter[DraftDevice] = Counter()
    value = engine.Properties.Value
    for control, kind in _KINDS.items():
        for name in each(engine, control):
            element = by_name.get(value("SwitchedObj").lower())
            if not element or not engine.CktElement.Enabled():
                idle.append(f"{control}.{name}")
                continue
            bus = element.buses[min(max(int(value("SwitchedTerm")), 1), len(element.buses)) - 1]
            branch = next(branch for branch in element.branches if bus in branch.ends)
            if (branch, kind) in placed:
                twins.append(f"{control}.{name}")
            else:
                placed[branch, kind] = DraftDevice(f"{control}.{name}", kind, branch)
                named_ends[placed[branch, kind]] = bus
            guarded[placed[branch, kind]] += 1
            own = written.of(control, name)
            normal, present = _state(own.get("normal", "")), _state(own.get("state") or own.get("action", ""))
            if (normal or present) == "open" and not element.open_buses:
                meant_open.append(placed[branch, kind])
            elif normal == "closed" and bus in element.open_buses and present == "open":
                element.open_buses = [each for each in element.open_buses if each != bus]
                closed.append(f"{control}.{name}")
            elif normal == "closed" and element.open_buses and element.enabled:
                meant_closed.append(placed[branch, kind])
    draft.devices += placed.values()
    remark(draft.assumed, "Devices that are open now, but say Normal=closed, are closed", closed)
    remark(draft.left_out, "Devices that are disabled, or on no series element", idle)
    remark(draft.merged, "Devices of one kind on the same branch as another", twins)
    partial = (device for device, count in guarded.items() if count < members[device.branch])
    message = "these devices are on some phases of a bank, and now act on all: {}"
    draft.caveat("banks", message, "Delete any that should not", partial)
    return named_ends, meant_open, meant_closed


def _state(words: str) -> str:
    """A fuse has a word for each phase, and is open if all are. A relay may say `trip`."""
    letters = {word[0] for word in words.replace(",", " ").split()}
    return "" if not letters else "open" if letters <= {"o", "t"} else "closed"


def _close_if_needed(draft: Draft, switches: list[DraftDevice]) -> None:
    """An `Open` command is how many models make a tie, so it yields to Normal=closed only where it cuts loads off."""
    closed = []
    for switch in switches:
        feeds = walk(draft)
        if not all(node in feeds for node in switch.branch.ends):
            for device in (device for device in draft.devices if device.branch is switch.branch):
                device.is_open, device.at = False, None
            switch.branch.circuits = 1
            closed.append(switch.id)
    remark(draft.assumed, "Devices that say Normal=closed are closed, where nothing else feeds", closed)


def _open_elements(draft: Draft, elements: list[SeriesElement]) -> None:
    opened: list[str] = []
    disabled: list[str] = []
    live: list[Branch] = []
    for element in elements:
        buses = element.open_buses if element.enabled else element.buses[-1:]
        for bus in buses[:1] if len(element.branches) == 1 else set(buses if element.enabled else element.buses):
            branch = next(branch for branch in element.branches if bus in branch.ends)
            if branch.circuits:
                branch.circuits = 0
                draft.open_tie(branch, bus)
                (opened if element.enabled else disabled).append(branch.id)
                live += [branch] * (element.enabled and len(buses) == 1 and element.rate > 1e-3)
    remark(draft.assumed, "Opened elements are ties, with no faults as in RelCalc", opened)
    remark(draft.assumed, "Disabled elements are ties with no faults; delete any that is retired", disabled)
    message = "these ties are live from one end, but their faults are left out as in RelCalc: {}"
    draft.caveat("ties", message, "Give them a failure rate in the case to count them", live, *RATES)


def _join_dummy_buses(draft: Draft) -> None:
    uses = Counter(node for branch in draft.branches for node in branch.ends)
    uses.update(load["node"] for load in draft.loads)
    joined = []
    for branch in draft.branches:
        for end, bus in enumerate(branch.ends):
            real = bus.removesuffix(_DUMMY)
            if real != bus and uses[bus] == 1 and real in uses and real not in branch.ends:
                for device in (device for device in draft.devices if device.at == bus):
                    device.at = real
                branch.ends[end] = real
                draft.open_tie(branch, real)
                joined.append(f"{branch.id} to {real}")
    remark(draft.assumed, "Lines that end at a bus named NAME_OPEN are ties to NAME", joined)


def _open_if_still_fed(draft: Draft, switches: list[DraftDevice]) -> None:
    """The engine leaves such a switch closed until its controls run, which they do not here."""
    fed = len(walk(draft)) if switches else 0
    for switch in switches:
        switch.is_open = True
        switch.is_open = len(walk(draft)) == fed
        switch.branch.circuits *= not switch.is_open
    what = "Devices that say Normal=open or Action=open"
    remark(draft.assumed, f"{what} are ties with no faults", (switch.id for switch in switches if switch.is_open))
    remark(draft.assumed, f"{what} stay closed where nothing else feeds", (s.id for s in switches if not s.is_open))
