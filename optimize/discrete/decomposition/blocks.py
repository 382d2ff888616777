"""A model written out as one sparse programme, and split into a block for each feeder.

The columns are the projects, then the model's other variables, then its gates. Feeders share only projects: ties, the
ratings of their neighbours, and the budget. So each block has its own copy of the projects that bear on it.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from feeder.arrays import Floats, Ints
from optimize.discrete.formulation.and_graph import widened
from optimize.discrete.formulation.model import DiscreteModel
from optimize.solving.sparse_programme import SparseProgramme


@dataclass(frozen=True)
class FeederBlock:
    projects: Ints  # its first columns are copies of these
    columns: Ints  # the rest, in the whole programme
    whole: int  # how many of its first columns may be held to whole numbers
    rows: Ints
    programme: SparseProgramme
    values: sparse.csr_array  # (rows of the planning problem, its columns): what it adds to each


class WrittenOut:
    """Each row of the planning problem is `constant` + `values` @ columns, in units that make it about 1,000."""

    def __init__(self, model: DiscreteModel, present: Floats) -> None:
        bound, self.projects = model.lower_bound, model.projects
        gated = model.row_of_sum @ bound.weights[:, bound.forms.shape[0] :]
        forms = sparse.hstack([model.row_of_sum @ bound.linear + model.price, gated], format="csr")
        sizes = abs(forms[:, 1:])
        typical = np.array([np.median(each) if len(each) else 1.0 for each in np.split(sizes.data, sizes.indptr[1:-1])])
        self.unit: Floats = np.where(present > 0, present / 1000, np.where(typical > 0, typical, 1.0))
        forms = sparse.csr_array(sparse.diags_array(1 / self.unit) @ forms)
        self.constant, self.values = forms[:, [0]].toarray().ravel(), sparse.csr_array(forms[:, 1:])
        gates, width = bound.gate_inequalities(), self.values.shape[1]
        self.programme = SparseProgramme(
            sparse.vstack([widened(model.rules, width), -gates[:, 1:]], format="csr"),
            np.append(model.least, np.full(gates.shape[0], -np.inf)),
            np.append(model.most, gates[:, [0]].toarray()),
            np.append(model.lower, np.zeros(bound.gates)),
            np.append(model.upper, np.ones(bound.gates)),
        )
        own = sparse.csr_array(self.programme.matrix[:, self.projects :])
        self.rule_rows = np.flatnonzero(np.diff(own.indptr) == 0)  # those on the projects alone
        self.rules = self.programme.part(self.rule_rows, np.arange(self.projects))
        self.blocks = self._split(own, model)

    def in_own_unit(self, row: int, value: float) -> float:
        """From what the columns add to a row."""
        return float((value + self.constant[row]) * self.unit[row])

    def _split(self, own: sparse.csr_array, model: DiscreteModel) -> list[FeederBlock]:
        """Connected components of the columns that are no projects, gathered by the group of faults that they serve."""
        bound, first = model.lower_bound, self.projects
        rows, columns = own.shape
        links = sparse.bmat([[None, own.T], [own, sparse.csr_array((rows, rows))]], format="csr")
        _, component = connected_components(links, directed=False)
        costs = sparse.hstack([bound.linear[:, 1 + first :], bound.weights[:, bound.forms.shape[0] :]]).tocoo()
        group = np.zeros(component.max(initial=0) + 1, dtype=np.intp)
        group[component[costs.col]] = model.group_of_sum[costs.row]
        of_column, of_row = group[component[:columns]], np.where(np.diff(own.indptr), group[component[columns:]], -1)
        blocks = []
        for each in np.unique(of_column).tolist():
            own_rows, own_columns = np.flatnonzero(of_row == each), first + np.flatnonzero(of_column == each)
            projects = np.unique(self.programme.matrix[own_rows][:, :first].indices).astype(np.intp)
            # The rules among its projects keep it from offering what can't be bought together.
            rules = self.rule_rows[abs(self.rules.matrix) @ np.isin(np.arange(first), projects, invert=True) == 0]
            every = np.append(projects, own_columns)
            programme = self.programme.part(np.append(own_rows, rules), every)
            values = sparse.hstack([sparse.csr_array((len(self.unit), len(projects))), self.values[:, own_columns]])
            whole = int((every < model.whole).sum())
            blocks.append(FeederBlock(projects, own_columns, whole, own_rows, programme, sparse.csr_array(values)))
        return blocks
