"""The programme's variables, and the rules between them.

The first variables say whether each project is bought. A branch or device that projects touch has *variants*, one for
each set of them that can be bought together. Their weights sum to 1, and follow from the projects.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from feeder.arrays import Floats, Ints, Mask
from feeder.network.options.targets import CHANGEABLE, ON_BRANCH, ON_DEVICE
from feeder.tables.declarations.network import INDICATOR
from feeder.tables.problems import name_some, refusal
from feeder.tables.table import Table
from optimize.options.candidate_set import CandidateSet
from optimize.options.edits import alter, take

MOST_VARIANTS = 1024

Bought = tuple[int, ...]
Form = tuple[list[int], list[float]]  # columns, of which 0 is the constant, and their coefficients
_ALWAYS: Form = ([0], [1.0])


@dataclass(frozen=True)
class Variants:
    """Sorted by element. Each element's first variant has only what is bought for certain."""

    element: Ints  # in the extended table
    bought: list[Bought]
    table: Table  # each variant's values
    present: Mask  # false for something new that is not bought
    divisible: Ints  # (2, pairs): a variant, and a row of the options of which it can take any part
    settings: Mapping[str, Any]  # of the case

    @property
    def operable(self) -> Mask:
        """Of devices: that it is there, and no indicator."""
        return self.present & (self.table["kind"] != INDICATOR)


class Variables:
    """A divisible project's variable only allows it: how much is taken lies in the weights of its branch's vertices."""

    def __init__(self, candidates: CandidateSet, allowed: Mask) -> None:
        projects = candidates.projects
        self.candidates, self.count = candidates, len(projects)
        self.whole = len(projects)  # the first so many are 0 or 1 at every plan
        self.certain = projects.certain
        self.allowed = allowed | self.certain
        self._rules: list[tuple[Sequence[int], Sequence[float], float, float]] = []
        self.matches: list[Form] = []  # for each later variable, a form of the projects that is 1 just where it is
        self._groups_of: dict[int, set[int]] = defaultdict(set)
        self._define_groups()
        self._define_prerequisites()

    def _define_groups(self) -> None:
        """Σ x ≤ 1, over the projects of each group."""
        for number, group in enumerate(self.candidates.projects.groups):
            self.add_rule(group.tolist(), [1.0] * len(group), most=1.0)
            for project in group.tolist():
                self._groups_of[project].add(number)

    def _define_prerequisites(self) -> None:
        """x_a ≤ x_b, where a requires b."""
        for pair in self.candidates.projects.needs.T.tolist():
            self.add_rule(pair, [1.0, -1.0], most=0.0)

    def add(self, count: int) -> range:
        """That many more, each between 0 and 1."""
        self.count += count
        return range(self.count - count, self.count)

    def add_rule(
        self, variables: Sequence[int], coefficients: Sequence[float], *, most: float, least: float = -np.inf
    ) -> None:
        self._rules.append((variables, coefficients, least, most))

    def at_most(self, variables: list[int], coefficients: list[float], forms: list[Form], scale: float = 1.0) -> None:
        """Σ coefficient × variable ≤ the sum of the forms. Both sides are divided by `scale`."""
        terms = [term for form in forms for term in zip(*form, strict=True)]
        self.add_rule(
            [*variables, *(column - 1 for column, _ in terms if column)],
            [each / scale for each in (*coefficients, *(-value for column, value in terms if column))],
            most=sum(value for column, value in terms if not column) / scale,
        )

    def rules(self) -> tuple[sparse.csr_array, Floats, Floats]:
        """least ≤ matrix @ variables ≤ most."""
        least, most = (np.array([rule[side] for rule in self._rules], dtype=float) for side in (2, 3))
        return matrix_of([rule[:2] for rule in self._rules], self.count), least, most

    def bounds(self) -> tuple[Floats, Floats]:
        more = (0, self.count - len(self.certain))
        return np.pad(self.certain.astype(float), more), np.pad(self.allowed.astype(float), more, constant_values=1)

    def variants(self, code: int) -> Variants:
        """Of every row of one table."""
        candidates, of_row = self.candidates, self.candidates.projects.of_row
        table, options = candidates.modelled[CHANGEABLE[code]], candidates.options
        targets = candidates.targets
        adders = {ON_BRANCH: targets.branch_rows, ON_DEVICE: targets.device_rows}.get(code, np.arange(0))
        first_new = candidates.own_count(CHANGEABLE[code])
        rows_on: dict[int, list[int]] = defaultdict(list)
        changing = np.flatnonzero(candidates.changes & (candidates.targets.table == code))
        for element, row in zip(candidates.position[changing].tolist(), changing.tolist(), strict=True):
            rows_on[element].append(row)
        for element, row in enumerate(adders.tolist(), start=first_new):
            rows_on[element].append(row)

        bought: list[Bought] = []
        elements, pairs = [], []
        project_of, certain, is_free = of_row.tolist(), self.certain.tolist(), (self.allowed & ~self.certain).tolist()
        for element in range(len(table)):
            if not (own := rows_on.get(element)):  # as nearly all of a large network's branches
                elements.append(element)
                bought.append(())
                continue
            for subset in self._subsets(sorted({project_of[row] for row in own if is_free[project_of[row]]})):
                pairs += [(len(bought), row) for row in own if certain[project_of[row]] or project_of[row] in subset]
                elements.append(element)
                bought.append(subset)

        element_of, (variant, row_of) = np.array(elements, dtype=np.intp), np.array(pairs, np.intp).reshape(-1, 2).T
        present = (element_of < first_new) | (element_of >= first_new + len(adders))
        present[variant[~candidates.changes[row_of]]] = True
        divisible = candidates.projects.divisible[of_row[row_of]]
        whole = candidates.changes[row_of] & ~divisible
        rows = row_of[whole]
        values = alter(
            take(table, element_of), options, candidates.types, rows, variant[whole], options["amount"][rows]
        )
        return Variants(
            element_of, bought, values, present, np.stack([variant, row_of])[:, divisible], candidates.case.settings
        )

    def weights(self, element: Ints, bought: Sequence[Bought]) -> list[Form]:
        """The weight of each alternative of each element."""
        forms: list[Form] = []
        starts = np.flatnonzero(np.diff(element, prepend=-1, append=-1)).tolist()
        for start, stop in pairwise(starts):
            if not (others := bought[start + 1 : stop]):
                forms.append(_ALWAYS)
                continue
            if all(len(subset) == 1 for subset in others) and len(set(others)) == len(others):
                own = [subset[0] for subset in others]
            else:
                own = self._define_variant_weights(others)
            forms.append(([0, *(1 + variable for variable in own)], [1.0] + [-1.0] * len(own)))
            forms += [([1 + variable], [1.0]) for variable in own]
        return forms

    def _define_variant_weights(self, subsets: Sequence[Bought]) -> list[int]:
        """Σ w ≤ 1 over the variants of one element, and x_p = Σ w over those that have the project p."""
        own = list(self.add(len(subsets)))
        self.add_rule(own, [1.0] * len(own), most=1.0)
        projects, seen = sorted(set().union(*subsets)), set[Bought]([()])
        for subset in subsets:
            signs = [1.0 if project in subset else -1.0 for project in projects]
            # The vertices that take something off a variant's rates and times come after it, and never match.
            self.matches.append(([0, *(1 + p for p in projects)], [(subset not in seen) - len(subset), *signs]))
            seen.add(subset)
        for project in projects:
            having = [variable for variable, subset in zip(own, subsets, strict=True) if project in subset]
            self.add_rule([project, *having], [-1.0] + [1.0] * len(having), least=0.0, most=0.0)
        return own

    def _subsets(self, projects: list[int]) -> list[Bought]:
        subsets: list[Bought] = [()]
        for project in projects:
            groups = self._groups_of.get(project, set())
            subsets += [(*s, project) for s in subsets if not any(groups & self._groups_of.get(p, set()) for p in s)]
            if len(subsets) > MOST_VARIANTS:
                names = name_some(self.candidates.projects.ids[projects])
                message = f"the options {names} act on one element, in over {MOST_VARIANTS:,} combinations"
                raise refusal(message, "Put those that are alternatives in a group", file=self.candidates.options.file)
        return subsets


def matrix_of(rows: Sequence[tuple[Sequence[int], Sequence[float]]], width: int) -> sparse.csr_array:
    starts = np.cumsum([0, *(len(columns) for columns, _ in rows)])
    columns = np.fromiter((column for row in rows for column in row[0]), np.intp)
    values = np.fromiter((value for row in rows for value in row[1]), float)
    matrix = sparse.csr_array((values, columns, starts), shape=(len(rows), width))
    matrix.sum_duplicates()
    return matrix
