"""A model on its way to a case: what each importer fills in, and what it has to say.

An importer adds every element of the model to a `Draft`, and passes that to `result.finish`, which finds the
topology, fills in customers, average demand and types, and accounts for the whole model.

- **Rows.** Loads, sources and nodes are dicts of the case's columns. Loops and parallel elements stay as they are.
- **Demand.** A model's one demand is a load's `peak_kw`. Where shapes or profiles give the ratio of its average to
  that peak, the load has the key `load_factor` too; where energy is metered, it has `avg_kw`. Leave `customers`
  out where the model counts none. A negative demand is generation: the load keeps its customers.
- **Names.** `name`, on a branch, a device or any row, is what the user calls it. It becomes the id if they ask.
- **The account.** Whatever has a length, customers or demand, and is not to be in the case, goes through
  `leave_out`, whether it was added or not. What is too large to build goes in `lost`, as totals.
- **Remarks.** `assumed`, `merged`, `left_out` and `warn` are said once, at the import. A `caveat` is saved with the
  case, and is a warning in every later result: use it for what was invented or left out and changes an index.
  `finish` writes those on customers, demand, assumed breakers, `generation_kw` and lost loads.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import astuple, dataclass, field
from typing import Any

from feeder.arrays import Floats
from feeder.network.compiled.grid import HOURS_PER_MONTH
from feeder.tables.problems import Problem, name_some

Values = dict[str, Any]  # by column of the case's table

RATES = ("failure_rate", "failure_rate_per_km")
MERGED = "Phases merged into one branch"  # in `lost`, the length of all but one, whose faults still count
TEMPORARY = "temporary faults"  # the caveat that they are left out, which the user's types can lift
FAILURE_DATA = (*RATES, "temporary_rate", "temporary_rate_per_km", "repair_h", "switching_h", "success_prob")
UNVERIFIED = "unverified units"  # the topic of the caveat on a draft's `unverified`
_MOST_NAMED = 12


@dataclass(eq=False)
class Branch:
    id: str
    ends: list[str]
    kind: str  # line, cable and transformer have a type of that name
    values: Values = field(default_factory=dict)
    code: str = ""  # its type in the model
    circuits: int = 1  # how many of its type it stands for; 0 where it is dead, and so has no faults
    name: str = ""
    route: Floats | None = None  # its vertices, in the coordinates of the nodes

    def other_end(self, node: str) -> str:
        return self.ends[self.ends[0] == node]


@dataclass(eq=False)
class DraftDevice:
    id: str
    kind: str
    branch: Branch
    at: str | None = None  # None for whichever end is upstream
    is_open: bool = False
    values: Values = field(default_factory=dict)
    code: str = ""
    name: str = ""


Feeds = dict[str, Branch | None]  # for each node that is fed, the branch that feeds it; nearest to a source first
Element = Branch | DraftDevice | Values


@dataclass(frozen=True)
class ModelSize:
    """The size of a part of a model."""

    length_km: float = 0.0
    loads: int = 0
    customers: float = 0.0
    demand_kw: float = 0.0  # the peak, or else the average

    @classmethod
    def of(cls, branches: Iterable[Branch] = (), loads: Iterable[Values] = ()) -> "ModelSize":
        rows = list(loads)
        return cls(
            sum(branch.values.get("length_km") or 0.0 for branch in branches),
            len(rows),
            sum(load.get("customers") or 0.0 for load in rows),
            sum(load.get("peak_kw", average_of(load)) or 0.0 for load in rows),
        )

    def __add__(self, other: "ModelSize") -> "ModelSize":
        return ModelSize(*(one + two for one, two in zip(astuple(self), astuple(other), strict=True)))


@dataclass
class Caveat:
    id: str
    message: str
    remedy: str
    elements: list[Element]
    columns: tuple[str, ...]


@dataclass
class Draft:
    file: str
    tool: str
    has_rates: bool = False  # the format gives every element a rate, which only the user's types replace
    may_lack_loads: bool = False  # a model of a substation has none, and is given an empty one
    unverified: set[Branch | DraftDevice] = field(default_factory=set)  # whose failure data yield to the user's types
    branches: list[Branch] = field(default_factory=list)
    devices: list[DraftDevice] = field(default_factory=list)
    loads: list[Values] = field(default_factory=list)
    sources: list[Values] = field(default_factory=list)
    backups: list[Values] = field(default_factory=list)  # see `backups.offer_backup`
    nodes: dict[str, Values] = field(default_factory=dict)
    settings: Values = field(default_factory=dict)
    tables: dict[str, list[Values]] = field(default_factory=dict)  # the rows of any further tables
    load_factors_from: str = "the model's profiles"  # where the loads' `load_factor` comes from
    generation_kw: dict[str, float] = field(default_factory=dict)  # by generator or store; 0 where it is not known
    lost: dict[str, ModelSize] = field(default_factory=lambda: defaultdict(ModelSize))  # for each reason
    loss_remedy: str = "If it belongs in the study, import again with it"
    assumed: list[str] = field(default_factory=list)
    default_rates: dict[str, list[Branch]] = field(default_factory=dict)  # said of those that no type replaces
    merged: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)
    caveats: list[Caveat] = field(default_factory=list)

    def warn(self, message: str, names: Iterable[object], remedy: str) -> None:
        """One warning for all that are named, if there are any."""
        if listed := list(names):
            self.warnings.append(Problem(f"{message}: {_counted(listed)}", remedy, "warning", self.file))

    def caveat(
        self, topic: str, message: str, remedy: str, elements: Iterable[Element] | None = None, *columns: str
    ) -> None:
        """A warning that is saved with the case.

        Args:
            topic: A word or two, which is its id.
            message: What was invented or left out. `{}` in it stands for the elements' ids.
            remedy: What the user can do in the case, or on importing again.
            elements: The branches, devices, loads or sources that it is about. If none of them reaches the case, it
                is dropped. With None, it lasts until the user deletes it.
            columns: Their invented figures. It ends when the user has changed one of these in every element. With
                no columns, it ends when the elements are deleted.
        """
        listed = list(elements or ())
        if listed or elements is None:
            self.caveats.append(Caveat(topic, message, remedy, listed, columns))

    def leave_out(self, why: str, branches: Iterable[Branch] = (), loads: Iterable[Values] = ()) -> None:
        """Take these out of the draft, with the branches' devices, and name and count them under a heading."""
        gone, rows = dict.fromkeys(branches), {id(load): load for load in loads}
        if not gone and not rows:
            return
        remark(self.left_out, why, [*(branch.id for branch in gone), *(load["id"] for load in rows.values())])
        self.lost[why] += ModelSize.of(gone, rows.values())
        self.branches = [branch for branch in self.branches if branch not in gone]
        self.devices = [device for device in self.devices if device.branch not in gone]
        self.loads = [load for load in self.loads if id(load) not in rows]

    def take_stock(self, **others: int) -> None:
        """Say what the model holds, for the user to check against their own tool, before any of it is left out."""
        counts = Counter(others)
        counts.update(branch.kind for branch in self.branches if branch.kind in ("line", "cable", "transformer"))
        counts.update(device.kind for device in self.devices)
        opened = sum(device.is_open for device in self.devices)
        listed = ", ".join(f"{kind} {count:,}" for kind, count in counts.items())
        self.assumed.insert(0, f"The model holds, by kind: {listed}. Open devices: {opened:,}.")

    def skip_power_flow(self) -> None:
        """For a model whose voltages depend on regulators or capacitors."""
        self.settings["power_flow"] = "off"
        self.assumed.append(
            'Voltages are not checked in transfers (power_flow = "off"), since a case has no regulators or capacitors.'
        )

    def check_customer_counts(self) -> None:
        """For a format that writes 0 customers where it counts none."""
        if not any(load.get("customers") for load in self.loads):
            for load in self.loads:
                load.pop("customers", None)
        uncounted = (load for load in self.loads if load.get("customers") == 0 and load.get("peak_kw"))
        message = "the model counts no customers at these loads, so they have no weight in SAIFI and SAIDI: {}"
        remedy = "Fill in their `customers`, or import with --kw-per-customer"
        self.caveat("uncounted customers", message, remedy, uncounted, "customers")

    def open_tie(self, branch: Branch, at: str) -> None:
        """Open a branch by its own device at that end, or else by a new switch."""
        there = [device for device in self.devices if device.branch is branch and device.at in (at, None)]
        if not there:
            self.devices.append(DraftDevice(f"{branch.id}_tie", "switch", branch))
        device = there[0] if there else self.devices[-1]
        device.at, device.is_open = at, True


def average_of(load: Values) -> float | None:
    """In kW, where the model gives it."""
    return load.get("avg_kw", load["monthly_kwh"] / HOURS_PER_MONTH if "monthly_kwh" in load else None)


def remark(remarks: list[str], what: str, names: Iterable[object]) -> None:
    """One line for all that are named, if there are any."""
    if listed := list(names):
        remarks.append(f"{what}: {_counted(listed)}.")


def _counted(names: list[object]) -> str:
    return name_some(names, _MOST_NAMED) + (f" ({len(names):,} in all)" if len(names) > _MOST_NAMED else "")
