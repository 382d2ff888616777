"""Annualised cost, net present value and payback of purchases, by discounted cash flow."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from feeder.arrays import Floats, group_sums
from feeder.network.case import Case, contents, setting
from feeder.tables.problems import InputError, refusal
from optimize.options.candidate_set import CandidateSet

DEFAULT_LIFE_YEARS = 20.0


@dataclass(frozen=True)
class Economics:
    """In the case's money. What rests on the value of outages is None where the case puts no price on them."""

    annualised_cost: float
    """Capital spread over each option's life at the discount rate, and running costs."""
    annual_benefit: float | None
    """The ECOST saved in a year or, with no damage functions, the ENS saved times `voll_per_kwh`; and with
    schemes, the fall in their payments.
    """
    net_present_value: float | None
    """Of the benefit less the annualised cost, over the horizon."""
    payback_years: float | None
    """Capital over the benefit net of running costs, with no discounting. None if it never pays back."""
    benefit_cost_ratio: float | None
    discount_rate: float
    horizon_years: float


def outage_price(case: Case) -> tuple[str, float] | None:
    """The index that puts a price on outages, and what one unit of it is worth."""
    tables = contents(case).tables
    if len(tables["damage"]) and not tables["loads"].blank("sector").all():
        return "ecost", 1.0
    voll = setting(case, "voll_per_kwh")
    return None if math.isnan(voll) else ("ens_kwh", voll)


def annuity(rate: float, years: Floats | float) -> Floats:
    """The present value of 1 at the end of each year."""
    return -np.expm1(-np.asarray(years) * math.log1p(rate)) / rate if rate else np.asarray(years, dtype=float)


class Costs:
    """Of each project, all of it bought. What wears out before the horizon is bought again."""

    def __init__(self, candidates: CandidateSet) -> None:
        self._candidates, self._case = candidates, candidates.case
        self.rate, self._horizon = setting(candidates.case, "discount_rate"), setting(candidates.case, "horizon_years")
        options, remedy = candidates.options, "Write a number of years above 0, or leave it blank"
        if problems := options.errors(options["life_years"] <= 0, "life_years", "the life is not above 0", remedy):
            raise InputError(problems)
        if self._horizon <= 0:
            raise refusal(f"the setting horizon_years is {self._horizon:g}", remedy)
        self.capital, self.running = candidates.total("cost"), candidates.total("annual_cost")

    @cached_property
    def annualised(self) -> Floats:
        candidates = self._candidates
        capital = candidates.options["cost"] * candidates.units
        spread = capital / annuity(self.rate, self._life_years)
        return self.running + group_sums(candidates.projects.of_row, spread, len(candidates.projects))

    @cached_property
    def step(self) -> float:
        """The largest sum, in whole hundredths, of which every plan's cost is a multiple; or 0 if there is none."""
        hundredths = 100 * self.capital
        is_round = np.abs(hundredths - hundredths.round()) <= 1e-13 * hundredths
        if self._candidates.projects.divisible.any() or not is_round.all() or hundredths.max() > 1e12:
            return 0.0
        return int(np.gcd.reduce(hundredths.round().astype(np.int64))) / 100

    @cached_property
    def horizon_years(self) -> Floats:
        """The setting, or else each project's longest life."""
        longest = np.zeros(len(self.capital))
        np.maximum.at(longest, self._candidates.projects.of_row, self._life_years)
        return longest if math.isnan(self._horizon) else np.full(len(longest), self._horizon)

    def of_plan(self, share: Floats, saved: dict[str, float], payment_saved: float | None = None) -> Economics:
        """`saved` has the fall in each index, and `payment_saved` that in what a regulator's schemes take in a year."""
        price = outage_price(self._case)
        horizon = self.horizon_years[share > 0].max() if share.any() else self._default_life
        benefit = np.array([saved[price[0]] * price[1] if price else math.nan])
        benefit = benefit if payment_saved is None else np.nan_to_num(benefit) + payment_saved
        capital, running, annualised = (
            np.array([values @ share]) for values in (self.capital, self.running, self.annualised)
        )
        figures = {
            name: float(values[0])
            for name, values in self.appraise(benefit, capital, running, annualised, horizon).items()
        }
        known = {name: value if math.isfinite(value) else None for name, value in figures.items()}
        return Economics(**known, discount_rate=self.rate, horizon_years=float(horizon))  # type: ignore[arg-type]

    def appraise(
        self, benefit: Floats, capital: Floats, running: Floats, annualised: Floats, horizon_years: Floats | float
    ) -> dict[str, Floats]:
        """The first fields of Economics, with NaN for None."""
        net = benefit - running
        return {
            "annualised_cost": annualised,
            "annual_benefit": benefit,
            "net_present_value": (benefit - annualised) * annuity(self.rate, horizon_years),
            "payback_years": capital / np.where(net > 0, net, np.nan),
            "benefit_cost_ratio": benefit / np.where(annualised > 0, annualised, np.nan),
        }

    def assumptions(self, share: Floats, *, has_schemes: bool = False) -> tuple[str, ...]:
        price, given = outage_price(self._case), self._case.settings
        notes = [
            f"Money is discounted at {100 * self.rate:g}% a year (discount_rate{_default('discount_rate', given)})."
        ]
        if (self._candidates.options.blank("life_years") & (share[self._candidates.projects.of_row] > 0)).any():
            years = f"{self._default_life:g} years (horizon_years{_default('horizon_years', given)})"
            notes.append(f"Options with no life_years last {years}.")
        if price is None and has_schemes:
            notes.append("Outages have no price, so the benefit is only the fall in payments: give voll_per_kwh.")
        elif price is None:
            notes.append("Outages have no price, so benefits have no value: give voll_per_kwh or a damage table.")
        else:
            saved = "ECOST saved" if price[0] == "ecost" else "ENS saved, at voll_per_kwh"
            notes.append(f"The benefit is the {saved}{', and the fall in payments' * has_schemes}.")
        return tuple(notes)

    @property
    def _default_life(self) -> float:
        return DEFAULT_LIFE_YEARS if math.isnan(self._horizon) else self._horizon

    @cached_property
    def _life_years(self) -> Floats:
        options = self._candidates.options
        return np.where(options.blank("life_years"), self._default_life, options["life_years"])


def _default(name: str, given: dict[str, object]) -> str:
    return "" if name in given else ", by default"
