"""The further effects, added to the literal graph search. It shares no code with the engine either.

Every combination of working and failing devices is tried, and so is every way of sharing islands among ties. Flows
are found afresh on the switched network, and voltages by a plain backward and forward sweep.
"""

from collections import defaultdict, namedtuple
from functools import cache
from itertools import product
from math import inf

from graph_search import EPS, PROTECTIVE, Interruption, Network, get, search, usable

# `row` has its rate and times, `points` are where it is, and `device` is the one that is itself out.
Event = namedtuple("Event", "kind id rate row points device")
DEFAULTS = {"reclose_h": 0, "load_growth": 1, "min_voltage_pu": 0.9, "max_voltage_pu": 1.1}


def combinations(chances):
    """Each set of those that work, with its chance."""
    found = [(frozenset(), 1)]
    for name, p in chances.items():
        found = [(names, chance * q) for old, chance in found for names, q in ((old | {name}, p), (old, 1 - p)) if q]
    return found


class NetworkWithEffects(Network):
    def __init__(self, tables, settings=None):
        super().__init__(tables, DEFAULTS | (settings or {}))
        self.source_rows = {row["id"]: row for row in tables["sources"]}
        levels = tables.get("transfer_levels") or [{"factor": 1, "share": 1}]
        self.levels = [(row["factor"] * self.settings["load_growth"], row["share"]) for row in levels]
        self.limited = any(row.get("capacity_kw") is not None for row in tables["branches"] + tables["sources"])
        self.has_flow = any(row.get("r_ohm") for row in tables["branches"])
        self.seen = set()  # names of the corner cases that came up
        for name in ("stages", "stage_with", "best_pickups", "pickups", "flows"):
            setattr(self, name, cache(getattr(self, name)))

        sides = {device: (a, b) for a in self.links for b, device in self.links[a]} | self.ties
        places = [("permanent", row, [("section", name)], None) for name, row in self.branches.items()]
        places += [("device", row, sides[name], name) for name, row in self.devices.items()]
        places += [("busbar", row, [("node", row["id"])], None) for row in tables.get("nodes", [])]
        places += [("source", row, [("node", row["node"])], None) for row in tables["sources"]]
        self.events = {}
        for kind, row, points, device in places:
            for event, rate in ((kind, "failure_rate"), ("temporary", "temporary_rate"), ("planned", "planned_rate")):
                rate = get(row, rate) + get(row, rate + "_per_km") * get(row, "length_km")
                if rate or event == "permanent":
                    self.events[event, kind, row["id"]] = Event(event, row["id"], rate, row, tuple(points), device)

    def rate(self, name):
        return self.events[name].rate

    def protection(self, point, but=None, certain=False):
        """The protective devices from a point upwards and last its source, each with the point just below it."""
        *path, source = self.upstream(point)
        for below, name in path:
            device = self.devices.get(name, {})
            if name != but and device.get("kind") in PROTECTIVE and (certain or get(device, "success_prob", 1) > 0):
                yield below, name
        yield source

    def recloses(self, name):
        device = self.devices.get(name, {})
        return device.get("kind") == "recloser" or (device.get("kind") == "breaker" and device.get("recloses"))

    def saver(self, point, but=None, certain=False):
        """All below the device that opens ahead of the fuses above a point."""
        for nearer, (below, name) in enumerate(self.protection(point, but, certain)):
            device = self.devices.get(name, {})
            if device.get("kind") != "fuse":
                return self.below[below] if nearer and self.recloses(name) and device.get("fuse_saving") else set()
        raise AssertionError

    def ways(self, event, switching, certain=False):
        """Each (chance, state, hours, points) that an event brings about."""
        response = sum(get(event.row, column) for column in ("detect_h", "prepare_h", "locate_h"))
        if event.kind == "temporary":
            below, name = next(self.protection(event.points[0]))
            if saved := self.saver(event.points[0]):
                self.seen.add("fuse saved")
                yield 1, "R", self.settings["reclose_h"], saved
            else:
                reset_h = response + get(self.devices.get(name, {}), "switching_h")
                yield 1, "R", self.settings["reclose_h"] if self.recloses(name) else reset_h, self.below[below]
            return

        def chances(names, column):
            return {name: 1 if certain else get(self.devices.get(name, {}), column, 1) for name in names}

        automated = [name for name, device in self.devices.items() if device.get("remote_h") is not None]
        chains = [list(self.protection(point, event.device, certain)) for point in event.points]
        saved = set().union(*(self.saver(point, event.device, certain) for point in event.points))
        trippings = defaultdict(float)
        for tripping, chance in combinations(chances({name for chain in chains for _, name in chain}, "success_prob")):
            trippings[tuple(next(each for each in chain if each[1] in tripping) for chain in chains)] += chance
        for (trips, p1), (ties, p2), (commands, p3), (factor, p4) in product(
            trippings.items(),
            combinations(chances(self.ties, "success_prob")),
            combinations(chances(automated, "remote_success_prob")),
            [(max(self.levels)[0], 1)] if certain else self.levels,
        ):
            if event.kind == "planned":
                steps = self.planned(event, ties, factor, switching)
            else:
                steps = self.forced(event, response, trips, ties, commands, factor, switching)
                if blinking := saved.difference(*(self.below[below] for below, _ in trips)):
                    self.seen.add("blink before a fuse blows")
                    steps = [("R", self.settings["reclose_h"], blinking), *steps]
            yield from ((p1 * p2 * p3 * p4, *step) for step in steps)

    def planned(self, event, ties, factor, switching):
        opened = frozenset(self.devices)
        cut_off, dead = self.stage_with(event.points, opened - {event.device}, False)
        stage = (False, 0, cut_off, dead, opened)
        fed = self.best_pickups((stage,), ties, factor, (0, 0, 1, 0))[0] if switching else set()
        yield "I", get(event.row, "planned_h"), cut_off - fed

    def cut_offs(self, event, trips, stages):
        """Each stage with what is without its own source, the islands, and the devices that can be opened."""
        for is_remote, time, operable in stages:
            opened = (operable | {name for _, name in trips}) - {event.device}
            cut_off, dead = self.stage_with(event.points, opened, event.kind == "source")
            for (below, name), point in zip(trips, event.points, strict=True):
                if not self.closes_again(name, operable):
                    self.seen |= {"a trip that can't be closed yet"} if self.below[below] - cut_off else set()
                    own_islands = self.stage_with((point,), opened, False)[1]
                    cut_off, dead = cut_off | self.below[below], dead - (self.below[below] - own_islands)
            yield is_remote, time, cut_off, dead, opened

    def switched(self, event, response, trips, ties, commands, factor, switching):
        """Each (state, hours, points, whether a crew transfers them) before the repair."""
        transfer, repaired = get(event.row, "transfer_h"), response + get(event.row, "repair_h")
        waiting = set().union(*(self.below[below] for below, _ in trips))
        stages = list(self.cut_offs(event, trips, self.stages(commands) if switching else []))
        times = response, transfer, repaired, get(event.row, "return_h")
        for (is_remote, time, cut_off, *_), fed in zip(
            stages, self.best_pickups(tuple(stages), ties, factor, times), strict=True
        ):
            switched = time if is_remote else response + time
            for state, hours, points in (
                ("R", switched, waiting - cut_off),
                ("T", switched + transfer * (not is_remote), waiting & fed),
            ):
                if hours < repaired - EPS and points:
                    self.seen.add(f"{state} after {event.kind}" + (" on a tie" if event.device in self.ties else ""))
                    waiting = waiting - points
                    yield state, hours, points, state == "T" and not is_remote

    def forced(self, event, response, trips, *conditions):
        transfer, repaired = get(event.row, "transfer_h"), response + get(event.row, "repair_h")
        waiting, by_crew = set().union(*(self.below[below] for below, _ in trips)), set()
        for state, hours, points, is_by_crew in self.switched(event, response, trips, *conditions):
            yield state, hours, points
            waiting, by_crew = waiting - points, by_crew | points if is_by_crew else by_crew
        if get(event.row, "return_h") > 0:
            yield "T", event.row["return_h"], by_crew
        if transfer > 0 and any(self.point(load) in by_crew for load in self.loads):
            own = {self.point(load) for load in self.loads if self.section_of(load) == event.id} | set(event.points)
            delayed = waiting if self.settings["wait_for_transfer"] == "zone" else waiting & own
            waiting = waiting - delayed
            yield "IE", repaired + transfer, delayed
        yield "I", repaired, waiting

    def stages(self, commands):
        """Each stage, with the devices that can be operated by then when only these commands work."""
        remote = sorted({d["remote_h"] for d in self.devices.values() if d.get("remote_h") is not None})
        crew = sorted({get(d, "switching_h") for d in self.devices.values()})
        devices = {name: d if name in commands else d | {"remote_h": None} for name, d in self.devices.items()}
        return [
            (*stage, frozenset(name for name, device in devices.items() if usable(device, *stage)))
            for stage in [(True, t) for t in remote] + [(False, t) for t in crew]
        ]

    def stage_with(self, points, opened, is_source):
        """All that is below the faulted region's top, and the healthy part of that."""
        region = set().union(*(search(p, lambda a: [b for b, d in self.links[a] if d not in opened]) for p in points))
        cut_off = frozenset().union(*(self.below[point] for point in region))
        return cut_off, cut_off if is_source else cut_off - region

    def best_pickups(self, stages, ties, factor, times):
        """What is fed at each stage, in the sequence that has the fewest customer hours. Who is fed stays fed."""
        response, transfer, repaired, return_h = times

        def counted(hours):
            return round(1e6 * hours) if hours > self.settings["momentary_min"] / 60 + EPS else 0

        crews = [time for is_remote, time, *_ in stages if not is_remote]
        delays = transfer > 0 and crews and response + crews[0] + transfer < repaired - EPS
        waited = counted(repaired + transfer if delays and self.settings["wait_for_transfer"] == "zone" else repaired)
        restored, moved = [], []
        for is_remote, time, *_ in stages:
            if is_remote and time < repaired - EPS:
                restored.append(counted(time))
                moved.append(counted(time))
            else:
                ends = response + (crews[0] if is_remote else time)
                restored.append(counted(ends) if ends < repaired - EPS else waited)
                moved.append(
                    counted(ends + transfer) + counted(return_h) if ends + transfer < repaired - EPS else waited
                )

        @cache
        def saved(number, fed):
            """Customer hours, then kWh, then the points' hours. Of equal hours, the sooner stage is the better."""
            total = [0, 0, 0]
            for point in fed:
                back = next((restored[n] for n in range(number, len(stages)) if point not in stages[n][2]), waited)
                hours = min([back, *moved[number + 1 :]]) - min([back, *moved[number:]]) + 1e-3
                loads = [name for name in self.loads if self.point(name) == point]
                weights = sum(get(self.loads[name], "customers") for name in loads), sum(map(self.avg_kw, loads)), 1
                total = [
                    before + round(1e3 * hours) * round(1e6 * weight)
                    for before, weight in zip(total, weights, strict=True)
                ]
            return total

        @cache
        def best_from(number, before):
            if number == len(stages):
                return [0, 0, 0], ()
            _, _, cut_off, dead, opened = stages[number]
            kept, best = tuple(feed for feed in before if feed[2] <= cut_off), ([-1], ())
            ways = self.pickups(cut_off, dead, opened, ties, kept)
            for fed in sorted(ways, key=lambda fed: saved(number, fed), reverse=True):
                if [a + b for a, b in zip(saved(number, fed), most[number], strict=True)] <= best[0]:
                    break
                for feeds in ways[fed]:
                    if feeds is kept or not (self.limited or self.has_flow) or self.holds(cut_off, feeds, factor):
                        worth, later = best_from(number + 1, feeds)
                        worth = [a + b for a, b in zip(saved(number, fed), worth, strict=True)]
                        self.seen |= {"an early stage holds back"} if worth > best[0] > [-1] else set()
                        best = max(best, (worth, (fed, *later)), key=lambda each: each[0])
                        break
            if best[1][0] and best[1][0] != max(ways, key=len):
                self.seen |= {"part of an island"} | ({"part kept from an earlier stage"} if kept else set())
            return best

        # No sequence saves more at the later stages than if all that is cut off were fed.
        every = [saved(number, stage[2]) for number, stage in enumerate(stages)]
        most = [[sum(each[part] for each in every[number + 1 :]) for part in range(3)] for number in range(len(stages))]
        return best_from(0, ())[1]

    def pickups(self, cut_off, dead, opened, ties, kept):
        """Each set of points that the ties could feed without dropping `kept`, with the ways to feed it."""
        held = frozenset().union(*(part for *_, part in kept))
        apart = tuple(feed for feed in kept if not feed[2] <= dead)  # the faulted region has shrunk away from these
        ends = [
            (near, far)
            for tie, sides in self.ties.items()
            for near, far in (sides, sides[::-1])
            if tie in opened and tie in ties and near in dead and far not in cut_off
        ]
        wholes = [frozenset(search(near, lambda a: [b for b, _ in self.links[a] if b in dead])) for near, _ in ends]
        if not self.limited and not self.has_flow:
            whole = tuple((*end, part) for end, part in zip(ends, wholes, strict=True))
            return {held.union(*wholes): [(*apart, *whole)]}
        found = defaultdict(list, {held: [kept]})
        for parts in self.shares([near for near, _ in ends], dead, opened):
            feeds = (*apart, *((*end, part) for end, part in zip(ends, parts, strict=True) if part))
            if (fed := frozenset().union(*(part for *_, part in feeds))) > held:
                found[fed].append(feeds)
        return found

    def shares(self, starts, free, opened):
        """Every way to give each tie a connected part, or none, with an opened device wherever a part ends."""

        def block(point):
            return frozenset(search(point, lambda a: [b for b, device in self.links[a] if device not in opened]))

        def larger(part):
            return [part | block(b) for a in part for b, _ in self.links[a] if b in free and b not in part]

        if not starts:
            yield ()
            return
        for part in [frozenset(), *(search(block(starts[0]), larger) if starts[0] in free else ())]:
            yield from ((part, *rest) for rest in self.shares(starts[1:], free - part, opened))

    def holds(self, cut_off, feeds, factor):
        normal, after = self.flows(frozenset(), (), factor), self.flows(cut_off, feeds, factor)
        if after is None:
            return False
        broken = set()
        for point, (kw, kva, voltage) in after.items():
            row = self.source_rows[point[1]] if point[0] == "source" else self.branches.get(point[1], {})
            capacity = get(row, "capacity_kw", inf) if point[0] in ("source", "section") else inf
            was_kw, was_kva, was_voltage = normal[point]
            if kw > max(capacity, was_kw) + 1e-6 or kva > max(capacity, was_kva) + 1e-2:
                broken.add(f"limit of a {point[0]}" + (" in the island" if point in cut_off else ""))
            if point[0] == "node" and voltage < min(self.settings["min_voltage_pu"], was_voltage) - 1e-6:
                broken.add("limit of voltage")
        self.seen |= broken
        return not broken

    def flows(self, cut_off, feeds, factor):
        """Each live point's kW, its current as kVA, and its voltage. None if there is no solution."""
        group = {point: 0 for point in self.up if point not in cut_off}
        group |= {point: near for near, _, part in feeds for point in part}
        above = {("node", row["node"]): ("source", name) for name, row in self.source_rows.items()}
        order = [point for point in above if group.get(point) == 0]
        for a in order:
            beside = [b for b, _ in self.links[a] if group.get(b) == group[a] and b != above[a]]
            for b in beside + [near for near, far, _ in feeds if far == a]:
                above[b] = a
                order.append(b)

        def summed(values):
            totals = defaultdict(int, values)
            for point in reversed(order):
                totals[above[point]] += totals[point]
            return totals

        demand = defaultdict(complex)
        for name, row in self.loads.items():
            if self.point(name) in group:
                demand[self.point(name)] += factor * complex(
                    get(row, "peak_kw", self.avg_kw(name)), get(row, "peak_kvar")
                )
        kw, current, voltage = summed(demand), defaultdict(int), defaultdict(lambda: 1)
        for _ in range(300 * self.has_flow):
            current = summed({point: (kva / voltage[point]).conjugate() for point, kva in demand.items()})
            before = voltage.copy()
            for point in order:
                row = self.branches[point[1]] if point[0] == "section" else {}
                ohm = complex(get(row, "r_ohm"), get(row, "x_ohm"))
                voltage[point] = voltage[above[point]] - current[point] * ohm / self.settings["nominal_kv"] ** 2 / 1000
            if max(abs(voltage[point] - before[point]) for point in order) < 1e-11:
                break
        else:
            if self.has_flow:
                return None
        return {p: (kw[p].real, abs(current[p]), abs(voltage[p])) for p in {*order, *(above[each] for each in order)}}

    def interruptions(self, switching=True, planned=False):
        found = defaultdict(lambda: defaultdict(float))
        for name, event in self.events.items():
            if event.rate and (event.kind == "planned") == planned:
                for chance, state, hours, points in self.ways(event, switching):
                    for point in points:
                        found[point][name, state, hours] += chance
        return {
            name: [Interruption(event, None, p, state, h) for (event, state, h), p in found[self.point(name)].items()]
            for name in [*self.branches, *self.loads]
        }

    def states(self, fault, switching=True):
        ways = self.ways(self.events["permanent", "permanent", fault], switching, certain=True)
        state = {point: state for _, state, _, points in ways for point in points}
        return {name: state.get(self.point(name), "N") for name in [*self.branches, *self.loads]}
