"""Makes one branch of the single-phase elements between two buses, which are neither a loop nor a reserve."""

from collections import defaultdict
from itertools import combinations

from feeder.importers.draft import MERGED, RATES, Branch, Draft, ModelSize, remark
from feeder.importers.opendss.elements import SeriesElement, in_parallel


def merge_banks(draft: Draft, elements: list[SeriesElement]) -> None:
    """The members of a bank then share one branch."""
    groups = defaultdict(list)
    for element in elements:
        groups[frozenset(element.buses), element.enabled, bool(element.open_buses)].append(element)
    banks = [group for group in groups.values() if len(group) > 1 and _is_bank(group)]
    for bank in banks:
        merged = _merged(sorted(bank, key=lambda element: element.branches[0].kind != "transformer"))
        draft.lost[MERGED] += ModelSize(
            ModelSize.of(e.branches[0] for e in bank).length_km - ModelSize.of([merged]).length_km
        )
        for element in bank:
            element.branches = [merged]
    what = "Elements on different phases between two buses, each set as one branch with the sum of their rates"
    remark(draft.merged, what, (" + ".join(element.name for element in bank) for bank in banks))


def _is_bank(group: list[SeriesElement]) -> bool:
    def apart(one: SeriesElement, other: SeriesElement) -> bool:
        mine, theirs = one.conductors[0], other.conductors[other.buses.index(one.buses[0])]
        if any(each.branches[0].kind == "transformer" and each.phases == 1 for each in (one, other)):
            # The units of an open delta share a conductor, with each other and with their jumper.
            return mine != theirs and max(one.phases, other.phases) < 3
        return not mine & theirs

    return len(group[0].branches) == 1 and all(apart(*pair) for pair in combinations(group, 2))


def _merged(bank: list[SeriesElement]) -> Branch:
    first = bank[0].branches[0]
    alike = [element.branches[0].values for element in bank if element.branches[0].kind == first.kind]
    rate = sum(element.rate for element in bank)
    values = {name: value for name, value in first.values.items() if name not in (*RATES, "capacity_kw")}
    values |= {"failure_rate_per_km": rate / values["length_km"]} if "length_km" in values else {"failure_rate": rate}
    if rate:
        values["repair_h"] = sum(element.rate * element.repair_h for element in bank) / rate
    if all("capacity_kw" in member for member in alike):
        values["capacity_kw"] = sum(member["capacity_kw"] for member in alike)
    ohms = in_parallel([complex(member["r_ohm"], member["x_ohm"]) for member in alike])
    values |= {"r_ohm": ohms.real, "x_ohm": ohms.imag, "note": " + ".join(element.name for element in bank)}
    return Branch(first.id, first.ends, first.kind, values, first.code, circuits=len(alike))
