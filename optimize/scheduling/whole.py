"""Joins each year's model of whole projects into one, which the searches for a plan solve as they would any other.

Its projects are the pairs of a year and a project: that the project is in service in that year. The years' lower
bounds stand side by side, and only the budgets and x_t ≤ x_(t+1) join them.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import sparse

from feeder.arrays import Floats, Ints
from feeder.network.options.projects import Projects
from optimize.discrete.formulation.and_graph import Commands
from optimize.discrete.formulation.lower_bound import LowerBound
from optimize.discrete.formulation.model import DiscreteModel
from optimize.problem.planning_problem import COST, TOLERANCE
from optimize.scheduling.years import YearlyProblem

_MOST_COUNTED, _COUNTS_A_YEAR = 30, 12  # where a year buys more, its remainder matters little


def joined_projects(projects: Projects, years: int) -> Projects:
    """A project in one year *needs* itself in the next."""
    count = len(projects)
    starts, earlier = count * np.arange(years), np.arange(count * (years - 1))
    return Projects(
        ids=pd.RangeIndex(count * years),
        of_row=projects.of_row,
        needs=np.hstack([*(projects.needs + start for start in starts), np.stack([earlier, earlier + count])]),
        builds_on=np.hstack([projects.builds_on + start for start in starts]),
        groups=tuple(group + start for start in starts for group in projects.groups),
        committed=np.tile(projects.committed, years),
        divisible=np.tile(projects.divisible, years),
    )


def joined_model(problem: YearlyProblem, models: Sequence[DiscreteModel]) -> DiscreteModel:
    # The projects of all years come first, then the other variables that may be whole, and then the rest.
    kinds = [np.searchsorted([m.projects, m.whole], np.arange(len(m.lower)), side="right") for m in models]
    order = np.argsort(np.concatenate(kinds), kind="stable")
    places = np.split(np.argsort(order), np.cumsum([len(each) for each in kinds])[:-1])
    width, projects = 1 + len(order), sum(model.projects for model in models)

    def placed(forms: Sequence[sparse.csr_array], width: int = width) -> list[sparse.csr_array]:
        return [_moved(own, np.append(0, 1 + place), width) for own, place in zip(forms, places, strict=True)]

    prices = placed([model.price for model in models])
    own_rules = [_moved(model.rules, place, width - 1) for model, place in zip(models, places, strict=True)]
    lasting = _define_lasting(models[0].projects, projects, width - 1)
    budgets, most = _define_budgets(problem, _stacked([price[[COST]] for price in prices]))
    counts, most_counts = _define_counts(problem, width - 1)
    most = np.append(most, most_counts)
    # Each sum adds to one row, and its weights take that row's factor.
    of_sums = _stacked([model.row_of_sum.T @ matrix for model, matrix in zip(models, problem.mixing, strict=True)])
    groups = np.cumsum([0, *(model.group_of_sum.max() + 1 for model in models)])
    matched = np.concatenate(
        [place[m.projects :][: m.variant_match.shape[0]] for m, place in zip(models, places, strict=True)]
    )
    return DiscreteModel(
        projects=projects,
        whole=sum(model.whole for model in models),
        lower=np.concatenate([model.lower for model in models])[order],
        upper=np.concatenate([model.upper for model in models])[order],
        rules=_stacked([*own_rules, lasting, budgets, counts]),
        least=np.concatenate([*(model.least for model in models), np.full(lasting.shape[0] + len(most), -np.inf)]),
        most=np.concatenate([*(model.most for model in models), np.zeros(lasting.shape[0]), most]),
        lower_bound=_joined_bound([model.lower_bound for model in models], of_sums.sum(axis=1), places, width),
        row_of_sum=sparse.csr_array(1.0 * (of_sums.T > 0)),
        group_of_sum=np.concatenate([m.group_of_sum + first for m, first in zip(models, groups, strict=False)]),
        price=sparse.csr_array(_stacked(problem.mixing).T @ _stacked(prices)),
        variant_match=_stacked(placed([model.variant_match for model in models], 1 + projects))[np.argsort(matched)],
        is_mixed=models[0].is_mixed,
        is_limited=any(model.is_limited for model in models),
        is_unseen=np.concatenate([model.is_unseen for model in models]),
    )


def _define_lasting(count: int, projects: int, variables: int) -> sparse.csr_array:
    """x_t − x_(t+1) ≤ 0: what is bought stays in service."""
    rows = projects - count
    return sparse.csr_array(sparse.eye_array(rows, variables) - sparse.eye_array(rows, variables, k=count))


def _define_budgets(problem: YearlyProblem, in_service: sparse.csr_array) -> tuple[sparse.csr_array, Floats]:
    """cost · (x_t − x_(t−1)) ≤ the year's budget or, with money carried over, cost · x_t ≤ the budgets so far."""
    matrix, most = problem.spending
    capital = problem.optimisers[0].costs.capital
    unit = np.where(most > 0, most, capital[capital > 0].min(initial=1.0))
    forms = sparse.csr_array(sparse.csr_array(matrix / unit[:, None]) @ in_service)
    return sparse.csr_array(forms[:, 1:]), most / unit - forms[:, [0]].toarray().ravel()


def _define_counts(problem: YearlyProblem, variables: int) -> tuple[sparse.csr_array, Floats]:
    """Σ (⌈(k + 1) cost / budget⌉ − 1) × bought ≤ k, for each number k of one project that a budget would pay for.

    These are Chvátal–Gomory cuts. Without them the relaxation spends the remainder of every year, as no schedule can.
    """
    first, rows, most = problem.optimisers[0], [], []
    capital = first.costs.capital * ~first.candidates.projects.divisible
    for years, budget in zip(*problem.spending, strict=True):
        share = capital / (budget * (1 + 10 * TOLERANCE)) if budget else 2.0 * (capital > 0)
        for count in np.unique(np.floor(1 / share[share > 1 / _MOST_COUNTED]))[:_COUNTS_A_YEAR].tolist():
            weight = np.clip(np.ceil((count + 1) * share) - 1, 0, count + 1)
            rows.append(
                sparse.csr_array(np.pad(np.kron(years, weight), (0, variables - len(years) * len(weight)))[None])
            )
            most.append(count)
    return _stacked([sparse.csr_array((0, variables)), *rows]), np.array(most)


def _joined_bound(bounds: Sequence[LowerBound], factor: Floats, places: Sequence[Ints], width: int) -> LowerBound:
    inputs, gates = np.cumsum([[0, 0], *([each.forms.shape[0], each.gates] for each in bounds)], axis=0).T
    cells = [
        np.append(np.arange(*inputs[year : year + 2]), inputs[-1] + np.arange(*gates[year : year + 2]))
        for year in range(len(bounds))
    ]

    def placed(forms: Sequence[sparse.csr_array]) -> sparse.csr_array:
        return _stacked([_moved(own, np.append(0, 1 + at), width) for own, at in zip(forms, places, strict=True)])

    weights = [_moved(each.weights, at, inputs[-1] + gates[-1]) for each, at in zip(bounds, cells, strict=True)]
    devices = 1 + max(each.commands.device.max() for each in bounds)
    device = [np.where(b.commands.device < 0, -1, b.commands.device + year * devices) for year, b in enumerate(bounds)]
    layers = [each.layers[:-1] + first for each, first in zip(bounds, gates, strict=False)]
    return LowerBound(
        forms=placed([each.forms for each in bounds]),
        operands=np.hstack([at[each.operands] for each, at in zip(bounds, cells, strict=True)]),
        is_and=np.concatenate([each.is_and for each in bounds]),
        layers=np.concatenate([*layers, gates[-1:]]),
        linear=sparse.csr_array(sparse.diags_array(factor) @ placed([each.linear for each in bounds])),
        weights=sparse.csr_array(sparse.diags_array(factor) @ _stacked(weights)),
        commands=Commands(
            np.concatenate(device),
            np.concatenate([each.commands.prob for each in bounds]),
            placed([each.commands.swing for each in bounds]),
        ),
    )


def _moved(matrix: sparse.csr_array, columns: Ints, width: int) -> sparse.csr_array:
    """With each column at another place in a wider matrix."""
    return sparse.csr_array((matrix.data, columns[matrix.indices], matrix.indptr), shape=(matrix.shape[0], width))


def _stacked(matrices: Sequence[sparse.csr_array]) -> sparse.csr_array:
    return sparse.csr_array(sparse.vstack(matrices, format="csr"))
