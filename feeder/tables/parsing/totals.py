"""Finds rows that sum up other rows, by their label, by their figures or by both.

Neither is proof alone: a customer may be called Total, and one unit may be as large as all the others together.
"""

import re

import numpy as np
import pandas as pd

from feeder.arrays import Floats, Ints, Mask
from feeder.tables.names import folded
from feeder.tables.parsing.cells import as_text
from feeder.tables.problems import MOST_LISTED, Problem
from feeder.tables.table import RawTable, Table

_TOTAL = (
    r"(?:(?:sub|grand?)[ -]?)?tot(?:al(?:es?|s|t)?|ais|aux|aal|ali)?|sum(?:a|me|ma|atoria)?|som(?:a|me|ma|atorio)"
    r"|(?:ins)?gesamt(?:summe|ergebnis)?|zwischensumme|razem|ogo[lł]em|celkem|toplam|yhteensa|osszesen|итого|всего"
    r"|合计|总计|合計|\u03c3"
)
_AVERAGE = r"average|avg|mean|promedio|media|moyenne|mittelwert|max(?:imum|imo)?|min(?:imum|imo)?"
_WHOLE = (
    r"all|overall|system|sistema|company|utility|empresa|fleet|whole|combined|tod[oa]s?|tous|alle|ensemble"
    r"|geral|general|global|entire|aggregate|installed|network|rede?"
)
_IS_TOTAL = re.compile(rf"\W*(?:{_TOTAL})(?: (?:general|geral))?\W*")
_HAS_TOTAL = re.compile(rf"\W*(?:{_TOTAL})[\W_].*|.*[\W_](?:{_TOTAL})\W*")
_MAY_SUM_UP = re.compile(rf"\W*(?:{_AVERAGE}|{_WHOLE})(?:[\W_].*)?")
_WORD = re.compile(r"[^\W\d_]+")
_NO_DIGITS = dict.fromkeys(range(ord("0"), ord("9") + 1))

_NAMES = ("id", "feeder", "area", "component", "unit", "hour", "date")
_ADD_UP = ("customers", "capacity_mw", "load_mw", "max_mw", "min_mw", "avg_kw", "peak_kw", "monthly_kwh", "length_km")
# The tables that would take a row of totals with no label, each with its figure, its name and its groups of rows.
_UNLABELLED = {
    "units": ("capacity_mw", "id", "area"),
    "customers": ("customers", "feeder", "year"),
    "demand": ("load_mw", "hour", "area"),
    "daily_load": ("max_mw", "date", "area"),
}
_BEYOND_CHANCE = 8  # rows, whose sum no one hour or day reaches
_DELETE = "Delete the row"


def find_totals(table: Table, raw: RawTable) -> tuple[Mask, list[Problem]]:
    """The rows that are totals, with an error for each, and a warning for those that may be."""
    sure, doubtful = np.zeros((2, len(table)), dtype=bool)
    if len(table) < 2:
        return sure, []
    labels = _labels(table, raw)
    plain = np.ones(len(table), dtype=bool)
    plain[list(labels)] = False
    for row, label in list(labels.items())[-MOST_LISTED:] if plain.any() else ():
        alike = [other for other, its in labels.items() if its == label]
        sure[row], doubtful[row] = _judge(table, row, alike, folded(label), plain)
    if table.schema.name in _UNLABELLED and not sure.any():
        _judge_unlabelled(table, sure, doubtful)
    if not (sure | doubtful).any():
        return sure, []
    names = np.array([labels.get(row) for row in range(len(table))], dtype=object)
    names[names == table.given.get("id", "")] = None  # an id is shown anyway
    remedy = f"{_DELETE}. If it is no total, give it a name like those of the others"
    problems = table.errors(sure, None, "this row is a total of other rows", remedy, names)
    message = "this row looks like a total of other rows, but is counted as one of them"
    return sure, problems + table.warning(doubtful & ~sure, None, message, f"{_DELETE} if it is a total")


def _labels(table: Table, raw: RawTable) -> dict[int, str]:
    """By row, a cell that speaks of a total: in a column of names, in the first, or anywhere in the last rows."""
    found: dict[int, str] = {}
    last = max(len(table) - 3, 0)
    columns = [(last, cells) for cells in table.extra.values()]
    named = [name for name in _NAMES if name in table.given]
    columns += [(0, table.given[name]) for name in named]
    columns += [] if raw.headers[0].strip() in map(table.headers.get, named) else [(0, raw.columns[0])]
    for first, cells in columns:
        if cells.dtype != object:
            continue
        texts = as_text(cells[first:]).tolist()
        # Most columns have few words but for their digits, and none of these.
        words = set(_WORD.findall(" ".join(set("\n".join(texts).translate(_NO_DIGITS).split("\n")))))
        if any(_sums_up(word) for word in words):
            marked = {text for text in set(texts) if _sums_up(text)}
            found |= {row: text for row, text in enumerate(texts, first) if text in marked}
    return dict(sorted(found.items()))


def _sums_up(text: str) -> bool:
    label = folded(text[:80])
    return any(pattern.fullmatch(label) for pattern in (_IS_TOTAL, _HAS_TOTAL, _MAY_SUM_UP))


def _judge(table: Table, row: int, alike: list[int], label: str, plain: Mask) -> tuple[bool, bool]:
    """Whether a labelled row is a total, and whether it may be one."""
    exact = bool(_IS_TOTAL.fullmatch(label))
    figures = [values for name in _ADD_UP if name in table.given for values in _figures(table, name)]
    figures = [(own, others) for own, others in figures if own[row]]
    of_all = any(_near(own[alike].sum(), others[plain].sum()) for own, others in figures)
    if _is_connected(table, row):
        return exact and of_all, exact
    if not (exact or _HAS_TOTAL.fullmatch(label)):
        kept = [(own[row], others[plain]) for own, others in figures if plain.sum() > 1]
        if re.match(rf"\W*(?:{_AVERAGE})", label):
            return any(
                _near(value, float(how(rest))) for value, rest in kept for how in (np.mean, np.max, np.min)
            ), False
        return any(_sums_a_run(own[row], others, row, plain, least=2, whole=True) for own, others in figures), False
    of_run = any(_sums_a_run(own[row], others, row, plain, least=1) for own, others in figures)
    texts = [name for name in table.given if table.schema[name].kind == "text"]
    lacking = any(table.blank(name)[row] and not table.blank(name)[plain].any() for name in texts)
    return of_all or of_run or (exact and lacking), exact or bool(figures)


def _figures(table: Table, name: str) -> list[tuple[Floats, Floats]]:
    """What a row of totals holds, and what it adds up: a fleet's capacity may count each of a row's units."""
    values = np.nan_to_num(table.given[name])
    return [(values, values), *([(values, values * table["count"])] if "count" in table.given else [])]


def _is_connected(table: Table, row: int) -> bool:
    return any(name in table.given and table.given[name][row] for name in ("node", "from", "branch"))


def _sums_a_run(value: float, values: Floats, row: int, plain: Mask, *, least: int, whole: bool = False) -> bool:
    """Whether the rows just above or just below add up to the value; if `whole`, all as far as the next label."""
    for side, unlabelled in ((values[:row][::-1], plain[:row][::-1]), (values[row + 1 :], plain[row + 1 :])):
        sums = np.cumsum(side[unlabelled])
        ends = np.append(~unlabelled[1:], True)[: len(side)][unlabelled]
        if (_near(value, sums) & (ends | (not whole)))[least - 1 :].any():
            return True
    return False


def _near(value: float, sums: Floats | float) -> Mask:
    """Figures are rounded for print."""
    return np.isclose(sums, value, rtol=2e-3, atol=0)


def _judge_unlabelled(table: Table, sure: Mask, doubtful: Mask) -> None:
    """Marks a first or last row, of the table or of a group, that is the sum of the rest and is not named like them."""
    figure, name, group = _UNLABELLED[table.schema.name]
    if figure not in table.given or (table.schema.name == "customers" and name not in table.given):
        return
    codes, groups = pd.factorize(table[group])
    parts: list[Ints] = [np.arange(len(table))]
    parts += [np.flatnonzero(codes == code) for code in range(len(groups))] if 1 < len(groups) <= MOST_LISTED else []
    for rows in parts:
        for row, rest in ((rows[-1], rows[:-1]), (rows[0], rows[1:])):
            for own, others in _figures(table, figure):
                count = np.count_nonzero(others[rest])
                if count < 2 or own[row] <= others[rest].max() or not _near(own[row], others[rest].sum()):
                    continue
                its, theirs = _stem(table[name][row]), set(map(_stem, table[name][rest]))
                if not its:
                    sure[row] |= count >= _BEYOND_CHANCE and others[rest].min() >= 0
                    doubtful[row] |= count > 2
                elif its not in theirs and not _is_connected(table, row):
                    doubtful[row] |= count > 2 or len(theirs) == 1 or bool(np.ptp(others[rest]))


def _stem(name: str) -> str:
    """What F1 shares with F20, and A with B."""
    return re.sub(r"\b[^\W\d]\b", "A", re.sub(r"\d+", "9", name))
