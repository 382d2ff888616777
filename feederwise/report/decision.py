"""What a plan, a schedule and a sensitivity have in common: purchases, the network before and after, and the money."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from functools import cached_property

import numpy as np
import pandas as pd

import feederwise as fw
from feeder.arrays import Floats
from feeder.network.case import Case
from feederwise.report import units
from feederwise.report.orders import Order, OrderBook
from optimize.options.candidate_set import CandidateSet
from optimize.options.economics import Costs, Economics, outage_price
from optimize.studies.gains import gains, share_of
from optimize.studies.recommendation import main_index


@dataclass(frozen=True)
class Decision:
    """`offered` is the case before any purchase. A schedule is valued with all of it built, at today's load."""

    result: fw.Plan | fw.Schedule | fw.Sensitivity
    offered: Case
    before: fw.Evaluation
    time_limit_s: float  # for sharing the gain among the purchases
    reason: str = ""  # for its budget, where the planner gave none

    @cached_property
    def candidates(self) -> CandidateSet:
        return CandidateSet(self.offered)

    @cached_property
    def book(self) -> OrderBook:
        return OrderBook(self.candidates)

    @cached_property
    def share(self) -> Floats:
        return share_of(self.candidates, self.result.bought)

    @cached_property
    def improved(self) -> Case:
        return self.candidates.trial(self.share)

    @cached_property
    def after(self) -> fw.Evaluation:
        return fw.evaluate(self.improved) if self.share.any() else self.before

    @cached_property
    def economics(self) -> Economics:
        if isinstance(self.result, fw.Plan):
            return self.result.economics
        after = asdict(self.after.system)
        saved = {name: now - after[name] for name, now in asdict(self.before.system).items()}
        return Costs(self.candidates).of_plan(self.share, saved)

    @property
    def pays(self) -> bool | None:
        """None where outages have no price."""
        benefit = self.economics.annual_benefit
        return None if benefit is None else benefit > 0 and benefit >= self.economics.annualised_cost

    @property
    def index(self) -> str:
        return main_index(self.before.system)

    @property
    def currency(self) -> str:
        return str(self.offered.settings.get("currency", ""))

    def money(self, amount: float) -> str:
        return units.money(amount, self.currency)

    @cached_property
    def purchases(self) -> pd.DataFrame:
        """Numbered from 1, by year and then by gain for the money. A gain that there was no time for is NaN."""
        bought, candidates, price = self.result.bought, self.candidates, outage_price(self.offered)
        project = candidates.projects.ids.get_indexer(bought.index)
        part = (bought["amount"] / bought["amount"].groupby(level=0).transform("sum")).fillna(1.0).to_numpy()
        found = gains(candidates, self.share, self.before.system, self.after.system, self.time_limit_s)

        def gain(index: str) -> Floats:
            return np.full(len(bought), np.nan) if found is None else found.loc[bought.index, index].to_numpy() * part

        table = bought.assign(
            order=[self.book.order(name, amount) for name, amount in bought["amount"].items()],
            annualised=(Costs(candidates).annualised * self.share)[project] * part,
            benefit=gain(price[0]) * price[1] if price else np.nan,
            gain=gain(self.index),
        )
        value = table["benefit" if price else "gain"] / table["annualised"]
        table = table.iloc[np.lexsort((-table["cost"], -value.round(9), table.get("year", np.zeros(len(table)))))]
        return table.assign(number=np.arange(1, len(table) + 1))

    @property
    def orders(self) -> list[Order]:
        """One for each option, though a schedule may buy it in parts."""
        return list(self.purchases["order"][~self.purchases.index.duplicated()])


def by_feeder(before: fw.Evaluation, after: fw.Evaluation, index: str) -> pd.DataFrame:
    """An index today and afterwards. The feeders are today's, since a new breaker may give its part another name."""
    loads = after.loads.reindex(before.loads.index)
    weight = loads["customers"] if index == "saidi" else loads["avg_kw"]
    sums = pd.DataFrame({"sum": loads["outage_h"] * weight, "weight": weight}).groupby(before.loads["feeder"]).sum()
    later = sums["sum"] / sums["weight"] if index == "saidi" else sums["sum"]
    today = before.feeders[index]
    return pd.DataFrame({"today": today, "after": later.reindex(today.index).fillna(0)}).rename_axis("feeder")
