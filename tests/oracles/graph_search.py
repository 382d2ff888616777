"""A slow, literal evaluator of radial feeders, to check the engine against. It shares no code with the engine.

The network is a graph of *points*: nodes, conductors, and the joints between devices. Devices are its edges.
This is the basic method. graph_search_effects.py adds the further effects.
"""

from collections import defaultdict, deque, namedtuple
from itertools import pairwise, product
from math import prod

EPS = 1e-9  # hours: times this close are equal
PROTECTIVE = ("breaker", "recloser", "fuse")
DEFAULTS = {"momentary_min": 5, "wait_for_transfer": "zone", "ecost_load": "avg", "breaker_control": "remote"}

# `islands` pairs the points of each island with the ties that could feed it.
Stage = namedtuple("Stage", "remote time restored islands")
Step = namedtuple("Step", "state remote duration points")
# One way in which a fault can go. `trips` is the id of a device or source; `steps` has each interrupted point once.
Outcome = namedtuple("Outcome", "fault trips probability stages working steps")
Interruption = namedtuple("Interruption", "fault trips probability state duration")


def get(row, column, blank=0):
    return blank if row.get(column) is None else row[column]


def search(start, neighbours):
    seen, queue = {start}, deque([start])
    while queue:
        for point in neighbours(queue.popleft()):
            if point not in seen:
                seen.add(point)
                queue.append(point)
    return seen


def usable(device, remote, time):
    automated = device.get("remote_h") is not None
    if remote:
        return automated and device["remote_h"] <= time + EPS
    return automated or get(device, "switching_h") <= time + EPS


class Network:
    def __init__(self, tables, settings=None):
        self.settings = DEFAULTS | (settings or {})
        self.loads = {row["id"]: row for row in tables["loads"]}
        self.damage = tables.get("damage", [])
        self.branches = {row["id"]: row for row in tables["branches"]}
        self.devices = {row["id"]: dict(row) for row in tables.get("devices", [])}
        for name, device in self.devices.items():
            if device.get("branch") is None:
                self.branches[name] = {key: device.get(key) for key in ("id", "from", "to", "normally_open")}
                device.update(branch=name, at=device["from"])
        self.sources = {("source", row["id"]) for row in tables["sources"]}
        self.lay_out(tables, lower_ends=())
        # Of several devices at one end, the first in the table is nearest to the source.
        ends = [(name, branch[end]) for name, branch in self.branches.items() for end in ("from", "to")]
        self.lay_out(tables, {(name, end) for name, end in ends if ("node", end) in self.below["section", name]})

    def lay_out(self, tables, lower_ends):
        self.links = defaultdict(list)  # point -> [(neighbour, id of the device between them or None)]
        self.ties = {}  # id of the open device -> the points on its two sides
        for branch in self.branches.values():
            self.connect(branch, lower_ends)
        self.up, self.below = {}, {}  # point -> (the point that feeds it, the device between); point -> its subtree
        for row in tables["sources"]:
            self.orient(("node", row["node"]), ("source", row["id"]), row["id"])

    def connect(self, branch, lower_ends):
        name, open_point = branch["id"], None
        devices = [device for device in self.devices.values() if device["branch"] == name]
        if branch.get("normally_open"):
            if not devices:
                devices = [{"id": f"open end of {name}", "branch": name, "at": branch["to"], "kind": "switch"}]
                self.devices[devices[0]["id"]] = devices[0]
            (open_point,) = [d["id"] for d in devices if len(devices) == 1 or d.get("normally_open")]
        for end in (branch["from"], branch["to"]):
            here = [device["id"] for device in devices if device["at"] == end] or [None]
            here = here[::-1] if (name, end) in lower_ends else here
            points = [("node", end), *[("joint", device) for device in here[1:]], ("section", name)]
            for device, (a, b) in zip(here, pairwise(points), strict=True):
                if device is not None and device == open_point:
                    self.ties[device] = (a, b)
                else:
                    self.links[a].append((b, device))
                    self.links[b].append((a, device))

    def orient(self, point, parent, device):
        assert point not in self.up, "the closed branches must form one tree per source"
        self.up[point] = (parent, device)
        self.below[point] = {point}
        for child, between in self.links[point]:
            if child != parent:
                self.orient(child, point, between)
                self.below[point] |= self.below[child]

    def upstream(self, point):
        """The points from this one up to its source's node, each with the device (or source) just above it."""
        while point not in self.sources:
            yield point, self.up[point][1]
            point = self.up[point][0]

    def point(self, name):
        return ("node", self.loads[name]["node"]) if name in self.loads else ("section", name)

    def rate(self, name):
        branch = self.branches[name]
        return get(branch, "failure_rate") + get(branch, "failure_rate_per_km") * get(branch, "length_km")

    def section_of(self, load):
        return next((name for (kind, name), _ in self.upstream(self.point(load)) if kind == "section"), None)

    def feeder_of(self, load):
        *path, source = [device for _, device in self.upstream(self.point(load)) if device is not None]
        breakers = [self.devices[name]["branch"] for name in path if self.devices[name]["kind"] == "breaker"]
        return breakers[-1] if breakers else source

    def clearings(self, fault, certain):
        """Step 1: each device that may clear the fault, the chance that it does, and what it interrupts."""
        left = 1
        *path, (root, source) = self.upstream(("section", fault))
        for point, name in path:
            if name is not None and self.devices[name]["kind"] in PROTECTIVE:
                chance = 1 if certain else get(self.devices[name], "success_prob", 1)
                yield name, left * chance, self.below[point]
                left *= 1 - chance
        yield source, left, self.below[root]

    def closes_again(self, tripped, operable):
        """A source or a substation's breaker does at any stage, and another device once it can be operated."""
        is_breaker = self.devices.get(tripped, {}).get("kind") == "breaker"
        is_remote = is_breaker and self.settings["breaker_control"] == "remote"
        return tripped not in self.devices or is_remote or tripped in operable

    def stage(self, fault, trips, interrupted, remote, time):
        """Step 2: what the devices that are usable by this time could restore."""
        opened = {name for name, device in self.devices.items() if usable(device, remote, time)}
        stops = opened | {trips}
        region = search(("section", fault), lambda a: [b for b, device in self.links[a] if device not in stops])
        (top,) = [point for point in region if self.up[point][0] not in region]
        cut_off = self.below[top] if self.closes_again(trips, opened) else interrupted
        islands = []
        for head in sorted(self.below[top] - region):
            if self.up[head][0] in region:
                island = self.below[head]
                ties = {
                    tie
                    for tie, (a, b) in self.ties.items()
                    if tie in opened and ((a in island and b not in cut_off) or (b in island and a not in cut_off))
                }
                islands.append((island, ties))
        return Stage(remote, time, interrupted - cut_off, islands)

    def steps(self, fault, interrupted, stages, working):
        """Steps 2 and 3: who is back when, given the ties that work."""
        branch = self.branches[fault]
        response = get(branch, "detect_h") + get(branch, "prepare_h") + get(branch, "locate_h")
        transfer, repaired = get(branch, "transfer_h"), response + get(branch, "repair_h")
        waiting, steps = set(interrupted), []

        def take(state, remote, duration, points):
            if points & waiting:
                steps.append(Step(state, remote, duration, points & waiting))
                waiting.difference_update(points)

        for remote, time, restored, islands in stages:
            switched = time if remote else response + time
            transferred = time if remote else response + time + transfer
            if switched < repaired - EPS:
                take("R", remote, switched, restored)
            for island, ties in islands:
                if ties & working and transferred < repaired - EPS:
                    take("T", remote, transferred, island)

        by_crew = {point for step in steps if step.state == "T" and not step.remote for point in step.points}
        if transfer > 0 and any(self.point(load) in by_crew for load in self.loads):
            own = {self.point(load) for load in self.loads if self.section_of(load) == fault} | {("section", fault)}
            take("IE", False, repaired + transfer, waiting if self.settings["wait_for_transfer"] == "zone" else own)
        take("I", False, repaired, waiting)
        return steps

    def outcomes(self, fault, switching=True, certain=False):
        """Every clearing device with every combination of tie successes; `certain` makes everything work."""
        remote = sorted({d["remote_h"] for d in self.devices.values() if d.get("remote_h") is not None})
        crew = sorted({get(d, "switching_h") for d in self.devices.values()})
        times = [(True, t) for t in remote] + [(False, t) for t in crew] if switching else []
        chances = {tie: 1 if certain else get(self.devices[tie], "success_prob", 1) for tie in self.ties}
        for trips, cleared, interrupted in self.clearings(fault, certain):
            if cleared == 0:
                continue
            stages = [self.stage(fault, trips, interrupted, *time) for time in times]
            for works in product((True, False), repeat=len(chances)):
                working = {tie for tie, ok in zip(chances, works, strict=True) if ok}
                chance = cleared * prod(p if tie in working else 1 - p for tie, p in chances.items())
                if chance > 0:
                    steps = self.steps(fault, interrupted, stages, working)
                    yield Outcome(fault, trips, chance, stages, working, steps)

    def interruptions(self, switching=True):
        """The id of each section and load -> all that interrupts it."""
        found = defaultdict(lambda: defaultdict(float))
        for fault, branch in self.branches.items():
            for outcome in self.outcomes(fault, switching) if self.rate(fault) > 0 else ():
                for state, remote, duration, points in outcome.steps:
                    returns = state == "T" and not remote and get(branch, "return_h") > 0
                    for point, hours in product(points, [duration, branch["return_h"]] if returns else [duration]):
                        found[point][fault, outcome.trips, state, hours] += outcome.probability
        return {
            name: [Interruption(f, trips, p, state, h) for (f, trips, state, h), p in found[self.point(name)].items()]
            for name in [*self.branches, *self.loads]
        }

    def states(self, fault, switching=True):
        """A row of the state matrix."""
        (outcome,) = self.outcomes(fault, switching, certain=True)
        state = {point: step.state for step in outcome.steps for point in step.points}
        return {name: state.get(self.point(name), "N") for name in [*self.branches, *self.loads]}

    def totals(self, interruptions):
        sums = {"failure_rate": 0, "outage_h": 0, "maifi": 0}
        for event in interruptions:
            rate = self.rate(event.fault) * event.probability
            if event.duration <= self.settings["momentary_min"] / 60 + EPS:
                sums["maifi"] += rate
            else:
                sums["failure_rate"] += rate
                sums["outage_h"] += rate * event.duration
        return sums

    def avg_kw(self, load):
        return get(self.loads[load], "avg_kw", get(self.loads[load], "monthly_kwh") / 720)

    def cost(self, load, hours):
        row, kw = self.loads[load], self.avg_kw(load)
        if self.settings["ecost_load"] == "peak":
            kw = get(row, "peak_kw", kw)
        curve = sorted((d["duration_h"], d["cost_per_kw"]) for d in self.damage if d["sector"] == row.get("sector"))
        for (x0, y0), (x1, y1) in pairwise([(0, 0), *curve]):
            if hours <= x1 or x1 == curve[-1][0]:
                return kw * (y0 + (y1 - y0) * (hours - x0) / (x1 - x0))
        return 0

    def load_indices(self, load, interruptions):
        sums = self.totals(interruptions)
        return sums | {
            "duration_h": ratio(sums["outage_h"], sums["failure_rate"]),
            "ens_kwh": sums["outage_h"] * self.avg_kw(load),
            "ecost": sum(self.rate(e.fault) * e.probability * self.cost(load, e.duration) for e in interruptions),
        }

    def indices(self, interruptions):
        """The indices of the loads that are keys of `interruptions`."""
        rows = {load: self.load_indices(load, interruptions[load]) for load in self.loads if load in interruptions}
        customers = {load: get(self.loads[load], "customers") for load in rows}
        power = {load: self.avg_kw(load) for load in rows}

        def mean(column, weights):
            return ratio(sum(rows[load][column] * weights[load] for load in rows), sum(weights.values()))

        saifi, saidi = mean("failure_rate", customers), mean("outage_h", customers)
        ens = sum(row["ens_kwh"] for row in rows.values())
        return {
            "saifi": saifi,
            "saidi": saidi,
            "caidi": ratio(saidi, saifi),
            "asai": 1 - saidi / 8760,
            "maifi": mean("maifi", customers),
            "asifi": mean("failure_rate", power),
            "asidi": mean("outage_h", power),
            "ens_kwh": ens,
            "aens_kwh": ratio(ens, sum(customers.values())),
            "ecost": sum(row["ecost"] for row in rows.values()),
            "customers": sum(customers.values()),
        }


def ratio(a, b):
    return a / b if b else 0
