"""Patrols, fault indicators and backups, added to the literal graph search. It shares no code with the engine either.

A search area is found by a search from the fault. The backups are followed by the clock, and at each moment every part
that each could feed is tried.
"""

from math import inf

from graph_search import EPS, PROTECTIVE, Network, get, search
from graph_search_effects import NetworkWithEffects, combinations


def with_search_times(tables, settings):
    """The same network with no indicator, in which locate_h includes the search."""
    network, speed = Network(tables, settings), settings.get("patrol_km_per_h") or inf
    ends = {
        name
        for name, row in network.devices.items()
        if row["kind"] in (*PROTECTIVE, "indicator") or row.get("remote_h") is not None
    }
    branches = []
    for row in tables["branches"]:
        area = search(("section", row["id"]), lambda a: [b for b, device in network.links[a] if device not in ends])
        closed = [other for other in tables["branches"] if not other.get("normally_open")]
        hours = [get(b, "patrol_h", get(b, "length_km") / speed) for b in closed if ("section", b["id"]) in area]
        branches.append(row | {"locate_h": get(row, "locate_h") + sum(hours) / 2})
    return tables | {"branches": branches, "devices": [row for row in tables["devices"] if row["kind"] != "indicator"]}


class NetworkWithBackups(NetworkWithEffects):
    def __init__(self, tables, settings):
        super().__init__(with_search_times(tables, settings), settings)
        rows = sorted(tables.get("backups", []), key=lambda row: -get(row, "energy_kwh", inf))
        self.backups, self.started = {row["id"]: row for row in rows}, frozenset()
        self.commands = frozenset()
        self.is_ambiguous = False  # sharings that feed the same loads drain a battery differently

    def ways(self, event, switching, certain=False):
        chances = {name: get(row, "success_prob", 1) for name, row in self.backups.items()}
        for self.started, chance in combinations({name: 1 if certain and p else p for name, p in chances.items()}):
            for probability, *way in super().ways(event, switching, certain):
                yield chance * probability, *way

    def planned(self, event, ties, factor, switching):
        ((_, hours, waiting),) = super().planned(event, ties, factor, switching)
        opened = frozenset(self.devices) - {event.device}
        stages = [(0, self.stage_with(event.points, opened, False)[1], opened, opened)] * switching
        fed = self.follow(stages, dict.fromkeys(waiting, hours), hours, factor, is_planned=True)
        for point in waiting:
            for number, (since, until, _) in enumerate(gaps(fed.get(point, []), hours)):
                if number or until:
                    yield "I", until - since, {point}

    def forced(self, event, response, trips, ties, commands, factor, switching):
        transfer, repaired = get(event.row, "transfer_h"), response + get(event.row, "repair_h")
        steps = list(self.switched(event, response, trips, ties, commands, factor, switching))
        waiting = set().union(*(self.below[below] for below, _ in trips))
        back = dict.fromkeys(waiting, ("I", repaired, False))
        back |= {point: (state, hours, by_crew) for state, hours, points, by_crew in steps for point in points}

        stages = []
        for is_remote, time, _, dead, opened in self.cut_offs(
            event, trips, [(True, 0, frozenset()), *self.stages(commands)] if switching else []
        ):
            hour = time if is_remote else response + time + transfer
            stages.append((hour if hour < repaired - EPS else inf, dead, opened, {name for _, name in trips}))
        self.commands = commands
        fed = self.follow(stages, {point: hours for point, (_, hours, _) in back.items()}, repaired, factor)

        def is_moved_by_crew(point):
            """In each interruption that ends before the repair."""
            found = gaps(fed.get(point, []), back[point][1])
            return [back[point][2] if by_crew is None else by_crew for *_, by_crew in found]

        loaded = {self.point(load) for load in self.loads} & waiting
        delays = transfer > 0 and any(any(is_moved_by_crew(point)) for point in loaded)
        own = {self.point(load) for load in self.loads if self.section_of(load) == event.id} | set(event.points)
        for point, (state, hours, by_crew) in back.items():
            is_own = point in own and point not in fed
            if state == "I" and delays and (self.settings["wait_for_transfer"] == "zone" or is_own):
                state, hours = "IE", hours + transfer
            found = gaps(fed.get(point, []), hours)
            self.seen |= {"a battery runs out"} if len(found) > 1 else set()
            self.seen |= {f"{state} takes over from a backup"} if found[-1][2] is not None else set()
            for since, until, _ in found:
                yield "T" if point in fed else state, until - since, {point}
            if get(event.row, "return_h") > 0 and (by_crew if found[-1][2] is None else found[-1][2]):
                yield "T", event.row["return_h"], {point}

    def follow(self, stages, out_until, repaired, factor, is_planned=False):
        """Each point that a backup feeds -> [(since, until, by a crew)]."""
        start = {name: get(row, "start_h") * (not is_planned) for name, row in self.backups.items()}
        left = {name: get(row, "energy_kwh", inf) for name, row in self.backups.items() if name in self.started}
        moments = {*start.values(), *out_until.values(), *(stage[0] for stage in stages)}
        now, parts, relieved, fed = 0, {}, set(), {}
        while now < repaired - EPS and stages:
            last = max(number for number, stage in enumerate(stages) if stage[0] <= now + EPS)
            _, _, opened, tripped = stages[last]
            dead = {p for stage in stages[: last + 1] for p in stage[1] if out_until.get(p, 0) > now + EPS}
            relieved |= {name for name, part in parts.items() if not part <= dead}
            ready = [name for name in left if start[name] <= now + EPS and left[name] > 0 and self.node(name) in dead]
            kept = {name: self.joined(name, parts[name] & dead) for name in ready if name in parts}
            parts = self.share(ready, kept, relieved, dead, opened, factor)
            kw = {name: self.sums(part)[1] / 1e6 for name, part in parts.items()}
            empty = {name: now + left[name] / kw[name] if kw[name] else inf for name in parts}
            then = min([inf, *empty.values(), *(hour for hour in moments if hour > now + EPS)])
            for name, part in parts.items():
                edge = {d for a in part for b, d in self.links[a] if b not in part} - tripped
                by_crew = any(d not in self.commands or self.devices[d]["remote_h"] > now + EPS for d in edge)
                for point in part:
                    fed.setdefault(point, []).append((now, empty[name] if then >= repaired - EPS else then, by_crew))
                left[name] = 0 if empty[name] <= then + EPS else left[name] - kw[name] * (then - now)
                self.seen |= {"a backup feeds part of an island"} if part < self.joined(name, dead) else set()
            now = then
        return fed

    def share(self, ready, kept, relieved, dead, opened, factor):
        """Each in turn takes its best, unless those of one island can feed more load in another way."""
        parts, growing = dict(kept), [name for name in ready if name not in relieved]

        def ways(names, free):
            held = frozenset().union(*(kept.get(name, ()) for name in names))
            for way in self.shares([self.node(name) for name in names], free, opened):
                found = {name: part for name, part in zip(names, way, strict=True) if part}
                if held <= frozenset().union(*way) and all(self.fits(*each, factor) for each in found.items()):
                    yield found

        def worth(found):
            return self.sums(frozenset().union(*found.values()))

        for name in growing:
            free = dead.difference(*(part for other, part in parts.items() if other != name))
            parts |= max(ways([name], free), key=worth)
        free = dead.difference(*(kept[name] for name in kept if name in relieved))
        for island in {self.joined(name, free) for name in growing if self.node(name) in free}:
            names = [name for name in growing if self.node(name) in island]
            joint = max(ways(names, island), key=worth)
            if worth(joint)[:2] > worth({name: parts[name] for name in names if name in parts})[:2]:
                self.seen.add("backups share an island")
                alike = [way for way in ways(names, island) if worth(way)[:2] == worth(joint)[:2]]
                for name in (name for name in names if self.backups[name].get("energy_kwh")):
                    self.is_ambiguous |= len({self.sums(way.get(name, ()))[1] for way in alike}) > 1
                parts = {name: part for name, part in parts.items() if name not in names} | joint
        return parts

    def node(self, backup):
        return ("node", self.backups[backup]["node"])

    def joined(self, backup, points):
        return frozenset(search(self.node(backup), lambda a: [b for b, _ in self.links[a] if b in points]))

    def sums(self, points):
        """Customers, millionths of average kW, and points."""
        loads = [name for name in self.loads if self.point(name) in points]
        kw = sum(round(1e6 * self.avg_kw(name)) for name in loads)
        return sum(get(self.loads[name], "customers") for name in loads), kw, len(points)

    def fits(self, backup, part, factor):
        def peak(points):
            loads = (name for name in self.loads if self.point(name) in points)
            return factor * sum(get(self.loads[name], "peak_kw", self.avg_kw(name)) for name in loads)

        for point in (point for point in part if point[0] == "section"):
            capacity = max(get(self.branches[point[1]], "capacity_kw", inf), peak(self.below[point]))
            if peak(part - self.joined(backup, part - {point})) > capacity + 1e-6:
                self.seen.add("a branch limits a backup")
                return False
        return peak(part) <= self.backups[backup]["capacity_kw"] + 1e-6


def gaps(supplies, end):
    """A point's interruptions: since, until, and whether a crew had a backup end it, or None if no backup did."""
    found, since = [], 0
    for number, (start, until, by_crew) in enumerate(supplies):
        found += [(since, start, by_crew)] if not number or start > since + EPS else []
        since = until
    return found + [(since, end, None)] * (not supplies or since < end - EPS)
