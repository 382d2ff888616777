"""The rows of the options table as projects, with the rules on which may be bought together."""

from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter

import numpy as np
import pandas as pd

from feeder.arrays import Ints, Mask
from feeder.network.compiled.graph import find
from feeder.network.options.targets import ON_BRANCH, ON_DEVICE, Targets
from feeder.tables.declarations.planning import NEW_BRANCHES
from feeder.tables.problems import Problem, did_you_mean, name_some
from feeder.tables.table import Table


@dataclass(frozen=True)
class Projects:
    ids: pd.Index
    of_row: Ints
    needs: Ints  # (2, pairs): a project, and one that it requires
    builds_on: Ints  # (2, pairs): those of the pairs in which the second adds the first's target
    groups: tuple[Ints, ...]  # of each, at most one is bought
    committed: Mask  # with all that they need
    divisible: Mask  # a lone `reduce` row, of which any part can be bought

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def certain(self) -> Mask:
        """Those on which there is no yes or no to decide: committed, or divisible and under no rule."""
        ruled = np.isin(np.arange(len(self)), np.concatenate([self.needs[0], *self.groups]))
        return self.committed | (self.divisible & ~ruled)

    def with_needs(self, bought: Mask) -> Mask:
        return closure(bought, self.needs)

    def rivals(self, bought: Mask) -> list[Ints]:
        """The members of each group of which more than one is bought."""
        return [group[bought[group]] for group in self.groups if bought[group].sum() > 1]


def closure(marked: Mask, pairs: Ints) -> Mask:
    """The marked, and the second of each pair whose first is."""
    marked = marked.copy()
    while len(new := pairs[1, marked[pairs[0]] & ~marked[pairs[1]]]):
        marked[new] = True
    return marked


def read_projects(options: Table, targets: Targets, branches: int, devices: int) -> tuple[Projects, list[Problem]]:
    """`branches` and `devices` count the case's own."""
    of_row, names = pd.factorize(options["id"])
    ids = pd.Index(names, dtype=object, name="id")
    required, problems = _required(options, ids, of_row)
    builds_on = _builds_on(targets, of_row, branches, devices)
    needs = np.unique(np.hstack([required, builds_on]), axis=1)
    problems += _circle(options, ids, of_row, needs)

    committed = np.zeros(len(ids), dtype=bool)
    committed[of_row[options["committed"]]] = True
    committed = closure(committed, needs)
    divisible = np.zeros(len(ids), dtype=bool)
    divisible[of_row[targets.does("reduce")]] = True
    divisible &= (np.bincount(of_row, minlength=len(ids)) == 1) & ~committed
    divisible[needs[1]] = False
    projects = Projects(ids, of_row, needs, builds_on, _groups(options, targets, of_row), committed, divisible)
    for rivals in projects.rivals(committed):
        message = f"{name_some(ids[rivals])} exclude each other, but are committed or needed by committed work"
        problems.append(
            options.error(int(np.argmax(of_row == rivals[-1])), None, message, "Commit one of them at most")
        )
    return projects, problems


def _required(options: Table, ids: pd.Index, of_row: Ints) -> tuple[Ints, list[Problem]]:
    cells = options["requires"]
    named = [
        (row, name.strip())
        for row in np.flatnonzero(~options.blank("requires")).tolist()
        for name in ([cells[row]] if cells[row] in ids else cells[row].split(";"))
        if name.strip()
    ]
    rows = np.array([row for row, _ in named], dtype=np.intp)
    needed = find(ids, np.array([name for _, name in named], dtype=object))
    unknown = dict(pair for pair, found in zip(named, needed, strict=True) if found < 0)
    problems = options.errors(
        np.isin(np.arange(len(options)), list(unknown)),
        "requires",
        lambda row: f"there is no option {unknown[row]!r}",
        lambda row: did_you_mean(unknown[row], ids, "Give the id of another option"),
    )
    return np.stack([of_row[rows], needed])[:, needed >= 0], problems


def _builds_on(targets: Targets, of_row: Ints, branches: int, devices: int) -> Ints:
    pairs = []
    for table, own, adders in ((ON_BRANCH, branches, targets.branch_rows), (ON_DEVICE, devices, targets.device_rows)):
        rows = np.flatnonzero((targets.table == table) & (targets.position >= own))
        pairs.append(of_row[np.stack([rows, adders[targets.position[rows] - own]])])
    found = np.hstack(pairs)
    return found[:, found[0] != found[1]]


def _circle(options: Table, ids: pd.Index, of_row: Ints, needs: Ints) -> list[Problem]:
    order: TopologicalSorter[int] = TopologicalSorter()
    for project, needed in needs.T.tolist():
        order.add(project, needed)
    try:
        order.prepare()
    except CycleError as error:
        circle = error.args[1][::-1]
        message = f"the prerequisites run in a circle: {' requires '.join(ids[circle])}"
        remedy = "Remove one of them, or give rows that go together the same id"
        return [options.error(int(np.argmax(of_row == circle[0])), "requires", message, remedy)]
    return []


def _groups(options: Table, targets: Targets, of_row: Ints) -> tuple[Ints, ...]:
    """The user's own groups, and those that go without saying: one new thing of a name, one value for a field."""
    keys: dict[object, set[int]] = {}
    named = [("target", targets.does(*actions)) for actions in (NEW_BRANCHES, ["add_backup"], ["change_type"])]
    for kind, (name, rows) in enumerate([("group", ~options.blank("group")), *named]):
        for cell, project in zip(options[name][rows], of_row[rows].tolist(), strict=True):
            keys.setdefault((kind, cell), set()).add(project)
    rows = targets.does("set", "automate")
    field = np.where(targets.does("automate"), "remote_h", options["field"]) if rows.any() else options["field"]
    position = np.where(targets.position < 0, -1 - targets.branch, targets.position)
    for *cell, project in zip(*(a[rows].tolist() for a in (targets.table, position, field, of_row)), strict=True):
        keys.setdefault(tuple(cell), set()).add(project)
    return tuple(np.array(members) for members in sorted({tuple(sorted(m)) for m in keys.values() if len(m) > 1}))
