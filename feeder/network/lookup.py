"""Finds the load, section or feeder that an id names."""

from typing import Literal, NamedTuple

from feeder.network.compiled.model import Network
from feeder.tables.problems import did_you_mean, refusal

Scope = Literal["load", "section", "feeder"]


class Element(NamedTuple):
    scope: Scope
    id: str
    position: int

    def point(self, network: Network) -> int:
        """Of a load or a section."""
        return int(network.loads.point[self.position]) if self.scope == "load" else self.position


def look_up(network: Network, name: str, scopes: tuple[Scope, ...]) -> list[Element]:
    """Every element of that name, in the order of `scopes`. A prefix such as `section:` picks one scope."""
    ids = {"load": network.loads.ids, "section": network.sections.ids, "feeder": network.feeder_ids}
    name = str(name).strip()
    readings = [(scope, name) for scope in scopes]
    readings += [(scope, name.removeprefix(f"{scope}:")) for scope in scopes if name.startswith(f"{scope}:")]
    found = [Element(scope, id_, ids[scope].get_loc(id_)) for scope, id_ in readings if id_ in ids[scope]]
    if not found:
        known = ids[scopes[0]].append([ids[scope] for scope in scopes[1:]])
        raise refusal(
            f"no {' or '.join(scopes)} has this id", did_you_mean(name, known, "Check the spelling"), value=name
        )
    return found


def ambiguity(found: list[Element]) -> tuple[str, ...]:
    """A remark on which element was taken, where the id names several."""
    if len(found) < 2:
        return ()
    taken, other = found[:2]
    return (f"{taken.id} is taken as the {taken.scope}; write {other.scope}:{other.id} for the {other.scope}.",)
