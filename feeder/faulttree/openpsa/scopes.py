"""The names that an Open-PSA model defines, and what a name means within a fault tree or a component."""

from feeder.faulttree.openpsa.xml_files import XmlElement
from feeder.tables.problems import InputError


class Definitions:
    """A public definition goes by its own name, and a private one by its path, such as `tree.component.name`."""

    def __init__(self) -> None:
        self.by_id: dict[str, XmlElement] = {}
        self._id_at: dict[str, str] = {}  # by path

    def add(self, element: XmlElement, is_private: bool) -> str:
        """Gives the id. Raises InputError if it is taken."""
        path = ".".join((*element.scope, element.name))
        name = path if is_private else element.name
        first = self.by_id.get(name) or self.by_id.get(self._id_at.get(path, ""))
        if first:
            raise InputError([element.problem(f"the name is defined on line {first.line} too", "Keep one")])
        self.by_id[name], self._id_at[path] = element, name
        return name

    def find(self, reference: XmlElement) -> str | None:
        """The id that is meant: the container's own definition, or else the only other that is in view."""
        paths = (".".join((*reference.scope[:depth], reference.name)) for depth in range(len(reference.scope), -1, -1))
        own, *outer = map(self._id_at.get, paths)
        if own:
            return own
        found = sorted({name for name in (*outer, reference.name) if name and name in self.by_id})
        if len(found) > 1:
            raise InputError([reference.problem(f"this may be {' or '.join(found)}", "Rename one of them")])
        return found[0] if found else None
