"""The best use of the divisible options over the years, once the whole projects are settled.

The years' models are joined into one, with a branch for each pair of a year and a branch. The budgets, and the rule
that what is taken off stays off, are further rows. The spatial branch and bound of a plan then solves it.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from feeder.arrays import Floats, Ints, Mask
from feeder.tables.problems import name_some, refusal
from optimize.continuous.levers import Levers
from optimize.continuous.model import Answer, ContinuousModel
from optimize.continuous.search import search
from optimize.continuous.solve import Outcome, Remainder, unmodelled
from optimize.problem.planning_problem import COST, TOLERANCE, Goal
from optimize.scheduling.years import YearlyProblem
from optimize.solving.clock import Clock

_MOST_TERMS = 4_000_000  # rows × cells
_FEW_TERMS = 100_000  # up to which every option has its rows from the start, and not only those that need them
_ROUNDING = 1e-8  # of an option's amount


class DivisibleYears:
    """`chosen` is (years, projects): the whole projects in service, and the divisible ones allowed."""

    def __init__(self, problem: YearlyProblem, remainders: Sequence[Remainder], chosen: Mask) -> None:
        self._problem, self._projects = problem, problem.optimisers[0].candidates.projects
        self._whole, self._remainders = chosen & ~self._projects.divisible, remainders
        self._present = problem.combined(each.present for each in remainders)
        self._years = np.flatnonzero((chosen & self._projects.divisible).any(axis=1)).tolist()
        self._models = [remainders[year].model for year in self._years]
        for year in self._years:
            remainders[year].check_order()
        levers = [model.options for model in self._models]
        self._year = np.repeat(self._years, [len(each.row) for each in levers])
        self._project = self._projects.of_row[np.concatenate([each.row for each in levers])]
        most = self._shares(np.concatenate([each.most / each.offered for each in levers]))
        is_open = (chosen & self._projects.divisible)[:-1]
        # A later project changes how much there is to take off, so that some schedules are not in the model.
        self.is_partial = bool((np.abs(np.diff(most, axis=0)) > _ROUNDING)[is_open].any())

    def solve(self, goal: Goal, gap: float, clock: Clock, *, tidy: bool) -> Outcome:
        """Its share is year after year. `tidy` asks for the cheapest of the schedules that do as well."""
        answer, share = self._search(goal, gap, clock)
        if share is not None and tidy and goal.objective != COST and not clock.is_up:
            as_good = replace(goal.with_limit(goal.objective, answer.value[goal.objective]), objective=COST)
            cheapest, less = self._search(as_good, gap, clock.part(0.2))
            if less is not None and cheapest.value[COST] < answer.value[COST] * (1 - 1e-6):
                answer, share = replace(answer, value=cheapest.value), less
        outcome = Outcome(None if share is None else share.ravel(), answer.value, answer.bound, undivided=self._present)
        unknown = frozenset().union(*(each.unknown_features() for each in self._remainders))
        return outcome.without_bound(unmodelled(unknown)) if unknown else outcome

    def _search(self, goal: Goal, gap: float, clock: Clock) -> tuple[Answer, Floats | None]:
        kept = np.unique(self._project)
        if len(self._problem) * len(kept) * sum(len(model.cells) for model in self._models) > _FEW_TERMS:
            kept = kept[:0]
        while True:
            model = self._joined(kept)
            more = np.append(
                self._problem.spending[1] + np.cumsum(self._problem.budgets),
                np.ones(len(kept) * (len(self._problem) - 1)),
            )
            answer = search(model, replace(goal, upper=np.insert(goal.upper, COST, more)), gap, clock)
            answer = replace(answer, value=np.append(answer.value[: len(goal.upper) - 1], answer.value[COST]))
            if answer.choice is None:
                return answer, None
            share = self._shares(model.options.quantities(answer.choice.taken) / model.options.offered)
            undone = np.setdiff1d(np.flatnonzero((np.diff(share, axis=0) < -_ROUNDING).any(axis=0)), kept)
            if not len(undone):
                for year in range(1, len(share)):  # the solver's rounding must not show as a purchase
                    share[year] = np.where(share[year] - share[year - 1] < TOLERANCE / 10, share[year - 1], share[year])
                return answer, share + self._whole
            kept = np.union1d(kept, undone)

    def _shares(self, of_levers: Floats) -> Floats:
        share = np.zeros(self._whole.shape)
        share[self._year, self._project] = np.minimum(of_levers, 1)
        return share

    def _joined(self, kept: Ints) -> ContinuousModel:
        """With the rows 1 + share_t − share_(t+1) ≤ 1 for the projects that are `kept`."""
        problem, models, years = self._problem, self._models, len(self._problem)
        first, links = len(self._present) - 1, len(kept) * (years - 1)
        rows = len(self._present) + years + links
        if rows * sum(len(model.cells) for model in models) > _MOST_TERMS:
            names = name_some(self._projects.ids[np.unique(self._project)])
            message = f"the `reduce` options {names} make too large a programme over {years} years"
            raise refusal(message, "Schedule a few feeders at a time, or make them `scale` options")
        mixing = []
        for matrix, of_budgets in zip(problem.mixing, problem.spending[0].T, strict=True):
            mixing.append(np.insert(matrix.toarray(), [first] * (years + links), 0.0, axis=1))
            mixing[-1][COST, first : first + years] = of_budgets
        present = np.sum([each.present @ matrix for each, matrix in zip(self._remainders, mixing, strict=True)], axis=0)
        # A limit's room for rounding is a share of it, so both sides of these rows are raised above 0.
        present[first:COST] += np.append(np.cumsum(problem.budgets), np.ones(links))
        pairs = [(model, mixing[year]) for model, year in zip(models, self._years, strict=True)]

        price = np.vstack([model.options.price @ matrix for model, matrix in pairs])
        levers = _joined_levers([model.options for model in models], price)
        for sign, link in ((1.0, self._year), (-1.0, self._year - 1)):
            own = np.flatnonzero(np.isin(self._project, kept) & (link >= 0) & (link < years - 1))
            row = first + years + link[own] * len(kept) + np.searchsorted(kept, self._project[own])
            price[own, row] = sign / levers.offered[own]
        return ContinuousModel(
            options=levers,
            present=present,
            present_share=np.vstack([model.present_share @ matrix for model, matrix in pairs]),
            temporary_rate=np.concatenate([model.temporary_rate for model in models]),
            cells=[cell for model in models for cell in model.cells],
            first_cell=np.append(0, np.cumsum(np.concatenate([np.diff(model.first_cell) for model in models]))),
            centre=np.vstack([model.centre for model in models]),
            effect=np.concatenate([model.effect @ matrix for model, matrix in pairs]),
            slope=np.concatenate([matrix.T @ model.slope for model, matrix in pairs]),
        )


def _joined_levers(levers: Sequence[Levers], price: Floats) -> Levers:
    first = np.cumsum([0, *(len(each.sections) for each in levers)])
    names = ("sections", "present", "row", "lever", "most", "cheaper", "offered")
    branch = np.concatenate([each.branch + start for each, start in zip(levers, first, strict=False)])
    return Levers(
        **{name: np.concatenate([getattr(each, name) for each in levers]) for name in names}, branch=branch, price=price
    )
