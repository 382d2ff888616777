"""Tells planned work from forced outages, by the words of a log."""

import re

import numpy as np
import pandas as pd

from feeder.arrays import Floats, Mask
from feeder.history.assumptions import LogCaveats
from feeder.tables.names import choice, folded, key
from feeder.tables.parsing.cells import as_text
from feeder.tables.problems import InputError, name_some
from feeder.tables.table import Cells, Table

_PLANNED = (
    r"(?:pre.?)?(?:planned|scheduled)|pre.?arranged|(?:programad|planificad|planead|planejad|previst|agendad)[ao]s?"
    r"|programmee?|programmat[ao]|geplant"
)
_NOT_PLANNED = rf"(?:un|no[nt]?|nao|im)[\W_]*(?:{_PLANNED})"
_FORCED = (
    rf"{_NOT_PLANNED}|forced|emergenc(?:y|ia|ial)|fault|breakdown|(?:forzad|forzos|forcad|fortuit|intempestiv)[ao]s?"
    r"|acc?idental|falla|falha|averia|storung"
)
_OUTAGE = r"(?:(?:outage|interruption|corte|interrupcion|interrupcao|desligamento|desconexion)[\W_]+)?"
_IS_PLANNED = re.compile(rf"{_OUTAGE}(?:{_PLANNED})(?![a-z])")
_IS_FORCED = re.compile(rf"{_OUTAGE}(?:{_FORCED})(?![a-z])")
_SAYS_PLANNED, _SAYS_NOT = (re.compile(rf"(?<![a-z])(?:{words})(?![a-z])") for words in (_PLANNED, _NOT_PLANNED))
_LETTERS = {"p": 1.0, "u": 0.0, "np": 0.0, "-1": 1.0}  # Access writes true as -1
_CLASSIFIES = re.compile(r"type|kind|class|categor|tipo|clase|natur|plan|program|sched")
_GLANCE = 2_000  # rows, enough to pass over most columns without reading them all


def planned_share(header: str, cells: Cells) -> float:
    """How well a column serves to mark planned work: the share of its cells that say, or 0 if it does not serve."""
    if cells.dtype != object:
        return 0.0
    classifies = bool(_CLASSIFIES.search(key(header)))
    if not classifies and np.isnan(_meanings(as_text(cells[:_GLANCE]))).all():
        return 0.0
    text = as_text(cells)
    meant = _meanings(text[text != ""])
    share = float(np.isfinite(meant).mean()) if len(meant) else 0.0
    return share if (classifies and share >= 0.5) or ((meant == 1).any() and (classifies or share >= 0.5)) else 0.0


def planned_rows(table: Table, remarks: LogCaveats) -> Mask:
    """By the column `planned`, or by the cause where that does not say. Every row in doubt is listed."""
    by_cause = _meanings(table["cause"]) == 1
    if "planned" in table.given:
        is_own = key(table.headers["planned"]) == "planned"
        meant = _meanings(table["planned"], flags=True)
        # A blank is false among flags, and says nothing among words such as Forced.
        unknown = np.isnan(meant) & (~table.blank("planned") | (_meanings(table["planned"]) == 0).any())
        remedy = "Write Planned or Forced, or true or false"
        if is_own and unknown.any() and np.isnan(meant).all():
            raise InputError(table.errors(unknown, "planned", "this is not a value that the column takes", remedy))
        planned = np.where(unknown, by_cause, meant == 1)
        unknown &= ~planned
        words = name_some(map(repr, pd.unique(table["planned"][unknown])))
        problem = f"it is not known whether {words} is planned work"
        remarks.list_rows(unknown, problem, "counted as forced", remedy, "planned")
    else:
        planned, causes = by_cause, name_some(pd.unique(table["cause"][by_cause]))
        which = f"these causes are planned: {causes}" if causes else "every outage is forced"
        remarks.notes.append(f"With no column `planned`, {which}.")
    problem = "it speaks of planned work but is not marked as such"
    remedy = "If it is planned, say so in a column `planned`"
    listed = planned.copy()
    for name, cells in {"cause": table["cause"], "type": table["type"], **table.extra}.items():
        if cells.dtype == object and (name in table.given or _has_few_words(cells)):
            codes, words_used = pd.factorize(as_text(cells))
            says = np.array([_speaks_of_planned(word) for word in words_used], dtype=bool)[codes] & ~listed
            where = problem if name in table.given else f"its {name!r} {problem.removeprefix('it ')}"
            remarks.list_rows(says, where, "counted as forced", remedy, name if name in table.given else None)
            listed |= says
    return planned


def _has_few_words(cells: Cells) -> bool:
    return len(pd.unique(cells[:_GLANCE])) < _GLANCE / 4


def _speaks_of_planned(text: str) -> bool:
    return bool(_SAYS_PLANNED.search(_SAYS_NOT.sub("", folded(text))))


def _meanings(cells: Cells, *, flags: bool = False) -> Floats:
    """1 for planned, 0 for forced, and NaN for any other word."""
    codes, words = pd.factorize(cells)
    return np.array([_meaning(word, flags) if word else np.nan for word in words], dtype=float)[codes]


def _meaning(word: str, flags: bool) -> float:
    if not (flags or word[0].isalpha()):
        return np.nan
    text = folded(word)
    if _IS_FORCED.match(text):
        return 0.0
    if _IS_PLANNED.match(text):
        return 1.0
    if flags and (flag := choice(word, ("true", "false"))):
        return float(flag == "true")
    return _LETTERS.get(text, np.nan) if flags else np.nan
