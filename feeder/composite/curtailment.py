"""The least load curtailment of one state, as a linear programme on the DC power flow.

Between two solves only bounds change, so HiGHS starts from the basis that it has.
"""

from typing import NamedTuple

import highspy
import numpy as np
from scipy.sparse import bmat, coo_array, diags_array

from feeder.arrays import Floats, Ints, Mask
from feeder.composite.system import CompositeSystem
from feeder.tables.problems import refusal

# The load that is shed last costs this share more than the first: enough to settle ties, too little to matter.
ORDER_PREMIUM = 1e-4


class Dispatch(NamedTuple):
    shed_mw: Floats  # of each load
    cost: float
    slope: float  # of the cost, for each MW more of the system's load
    price: Floats  # MW less shed for each MW more of a branch's rating


class Curtailment:
    """The columns are what each load is served, each node's generation, each branch's flow, and each node's angle."""

    def __init__(self, system: CompositeSystem) -> None:
        branches, loads = system.branches, system.loads
        count, nodes, lines = len(loads.ids), branches.nodes, len(branches.ids)
        self._share, self._rating_mw = loads.share, branches.rating_mw
        self._worth = 1 + ORDER_PREMIUM * np.arange(count) / count
        self._served, self._dispatch, self._flows = np.split(
            np.arange(count + nodes + lines, dtype=np.int32), [count, count + nodes]
        )
        self._flow_rows = np.arange(nodes, nodes + lines, dtype=np.int32)
        self._out = np.zeros(lines, dtype=bool)
        self.solves = 0

        signs, line = np.repeat([1.0, -1.0], lines), np.tile(np.arange(lines), 2)
        leaving = coo_array((signs, (branches.ends.ravel(), line)), shape=(nodes, lines))
        matrix = bmat([_power_balance(loads.node, leaving), _voltage_law(branches.x_pu, leaving)], format="csr")

        self._highs = highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("presolve", "off")  # it calls some programmes infeasible whose solution is on a boundary
        highs.setOptionValue("primal_feasibility_tolerance", 1e-8)
        highs.setOptionValue("dual_feasibility_tolerance", 1e-10)
        reach = np.concatenate([np.zeros(count + nodes), branches.rating_mw, np.full(nodes, np.inf)])
        highs.addVars(len(reach), -reach, reach)
        highs.changeColsCost(count, self._served, -self._worth)
        zeros = np.zeros(nodes + lines)
        highs.addRows(len(zeros), zeros, zeros, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)

    def set_state(self, available_mw: Floats, out: Mask) -> None:
        self._highs.changeColsBounds(len(available_mw), self._dispatch, np.zeros(len(available_mw)), available_mw)
        for line in np.flatnonzero(out != self._out).tolist():
            # A branch that is out carries nothing, and does not tie the angles at its ends.
            flow_mw, slack = (0.0, np.inf) if out[line] else (self._rating_mw[line], 0.0)
            self._highs.changeColBounds(self._flows[line], -flow_mw, flow_mw)
            self._highs.changeRowBounds(self._flow_rows[line], -slack, slack)
        self._out = out

    def solve(self, level_mw: float) -> Dispatch:
        highs, count, demand_mw = self._highs, len(self._share), level_mw * self._share
        highs.changeColsBounds(count, self._served, np.zeros(count), demand_mw)
        self.solves += 1
        if not self._run():
            highs.clearSolver()
            if not self._run():  # shedding everything is always feasible, so the numbers are at fault
                message = f"the solver failed on a state ({highs.getModelStatus().name})"
                raise refusal(message, "Look for reactances or ratings that differ by many orders of magnitude")
        solution = highs.getSolution()
        shed_mw, duals = demand_mw - solution.col_value[:count], np.array(solution.col_dual)
        slope = self._share @ (self._worth + np.minimum(duals[:count], 0.0))
        return Dispatch(shed_mw, self._worth @ shed_mw, slope, np.abs(duals[self._flows]) * ~self._out)

    def _run(self) -> bool:
        self._highs.run()
        return bool(self._highs.getModelStatus() == highspy.HighsModelStatus.kOptimal)


def _power_balance(load_node: Ints, leaving: coo_array) -> list[coo_array | None]:
    """generation − Σ served − Σ flows that leave = 0, at each node."""
    nodes, count = leaving.shape[0], len(load_node)
    drawn = coo_array((np.ones(count), (load_node, np.arange(count))), shape=(nodes, count))
    return [-drawn, diags_array(np.ones(nodes)), -leaving, None]


def _voltage_law(x_pu: Floats, leaving: coo_array) -> list[coo_array | None]:
    """x × flow − (angle at `from` − angle at `to`) = 0, on each branch."""
    lines = len(x_pu)
    return [None, None, diags_array(x_pu / np.median(np.abs(x_pu) if lines else 1.0), shape=(lines, lines)), -leaving.T]
