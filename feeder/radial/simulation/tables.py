"""The tables of a simulation, in the engineer's own ids."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from feeder.arrays import Floats
from feeder.radial.simulation.run import Gathered
from feeder.radial.simulation.spread import Figures, exact_figures, share_error
from feeder.radial.simulation.targets import OF_A_LOAD, Scheme, payments
from feeder.radial.studies.evaluate import Evaluation

PAYMENT = "payment"


def yearly(gathered: Gathered, schemes: Sequence[Scheme]) -> pd.DataFrame:
    columns = {name: np.concatenate(parts) for name, parts in gathered.system.items()}
    if schemes:
        columns[PAYMENT] = _paid(gathered, schemes).sum(axis=0)
    return pd.DataFrame(columns, pd.RangeIndex(1, gathered.years + 1, name="year"))


def system(by_year: pd.DataFrame, evaluation: Evaluation) -> pd.DataFrame:
    rows = [pd.DataFrame(exact_figures(values.to_numpy()[None])) for _, values in by_year.items()]
    frame = pd.concat(rows).set_axis(pd.Index(by_year.columns, dtype=object, name="index"))
    return frame.assign(evaluated=[float(_evaluated(evaluation, name)) for name in frame.index])


def _evaluated(evaluation: Evaluation, name: str) -> float:
    if name.startswith("planned_"):
        return getattr(evaluation.planned, name.removeprefix("planned_"))
    return getattr(evaluation.system, name, np.nan)


def feeders(gathered: Gathered, evaluation: Evaluation) -> pd.DataFrame:
    columns: Figures = {}
    for (scope, index), spread in gathered.spreads.items():
        if scope == "feeders":
            columns |= _named(index, spread.figures())
    frame = pd.DataFrame(columns, gathered.job.model.network.feeder_ids).loc[evaluation.feeders.index]
    return pd.concat([evaluation.feeders[["customers"]], frame], axis=1)


def loads(gathered: Gathered, evaluation: Evaluation) -> pd.DataFrame:
    model = gathered.job.model
    columns: Figures = {}
    found = {name: spread.figures() for (scope, name), spread in gathered.spreads.items() if scope == "loads"}
    for index in (*OF_A_LOAD.values(), "ens_kwh", "ecost"):
        series, row, factor = model.load_series(index)
        columns |= _named(index, {name: values[row] * factor for name, values in found[series].items()})
    for index, years in gathered.met.items():
        share = (years / gathered.years)[model.places.of_load]
        columns |= _named(index, {"mean": share, "std_error": share_error(share, gathered.years)})
    return pd.concat([evaluation.loads[["feeder", "customers"]], pd.DataFrame(columns, evaluation.loads.index)], axis=1)


def _named(index: str, figures: Figures) -> Figures:
    return {index if name == "mean" else f"{index}_{name}": values for name, values in figures.items()}


def limits(gathered: Gathered) -> pd.DataFrame:
    rows = [
        (watched.scope, name, watched.index, float(limit), passed)
        for (watched, each), counts in zip(gathered.job.limits, gathered.passed, strict=True)
        for name, limit, passed in zip(watched.ids, each, counts.tolist(), strict=True)
    ]
    frame = pd.DataFrame(rows, columns=["scope", "id", "index", "limit", "years_above"])
    years, z = gathered.years, 1.96
    chance = frame["years_above"].to_numpy(dtype=float) / years
    # Wilson's limits, which say something even of a limit that no year passed.
    middle, reach = chance + z**2 / (2 * years), z * np.sqrt((chance * (1 - chance) + z**2 / (4 * years)) / years)
    low, high = np.clip(np.array([middle - reach, middle + reach]) / (1 + z**2 / years), 0, 1).round(15)
    return frame.assign(chance=chance, std_error=share_error(chance, years), chance_low=low, chance_high=high)


def schemes(gathered: Gathered, given: Sequence[Scheme]) -> pd.DataFrame:
    paid = _paid(gathered, given)
    columns = {"index": [scheme.index for scheme in given], "target": [float(scheme.target) for scheme in given]}
    caps = np.reshape([scheme.cap for scheme in given], (-1, 1))
    chances: Figures = {}
    for name, where in (("penalty", paid > 0), ("reward", paid < 0), ("cap", (paid > 0) & (paid >= caps))):
        chances |= _chance(f"{name}_chance", where)
    return pd.DataFrame(columns | exact_figures(paid) | chances)


def _paid(gathered: Gathered, given: Sequence[Scheme]) -> Floats:
    values = np.concatenate(gathered.scheme_values, axis=1)
    return np.reshape([payments(*pair) for pair in zip(given, values, strict=True)], values.shape)


def _chance(name: str, where: np.ndarray) -> Figures:
    share = where.mean(axis=1)
    return _named(name, {"mean": share, "std_error": share_error(share, where.shape[1])})


def comparison(by_year: pd.DataFrame, against: pd.DataFrame) -> pd.DataFrame:
    """The other case less this one, year by year. An index that one lacks is that of planned work, and 0 there."""
    names = list(dict.fromkeys([*by_year.columns, *against.columns]))
    one, other = (frame.reindex(columns=names, fill_value=0.0).to_numpy().T for frame in (by_year, against))
    change = np.where(np.isclose(other, one, rtol=1e-9, atol=0), 0.0, other - one)
    paired, first, second = (values.std(axis=1, ddof=1) / np.sqrt(len(by_year)) for values in (change, one, other))
    columns = {"mean": one.mean(axis=1), "mean_std_error": first}
    columns |= {"against": other.mean(axis=1), "against_std_error": second}
    columns |= {"change": change.mean(axis=1), "change_std_error": paired}
    columns |= _chance("lower_chance", change < 0) | _chance("higher_chance", change > 0)
    return pd.DataFrame(columns, pd.Index(names, dtype=object, name="index"))
