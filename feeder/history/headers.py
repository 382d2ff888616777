"""Puts a log's own headers, and its ways of writing durations, counts and planned work, into ours."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from feeder.arrays import Floats
from feeder.history.declarations import LOG
from feeder.tables.cells import as_text
from feeder.tables.names import choice, key, match
from feeder.tables.problems import did_you_mean, name_some, refusal
from feeder.tables.table import Cells, RawTable

_CLOCK_DURATION = re.compile(r"(?:(\d+) days?,? )?(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
_THOUSANDS = re.compile(r"[1-9]\d{0,2}([.,]\d{3})+")
_IS_PLANNED = dict.fromkeys(("planned", "scheduled", "programada", "programado"), "true") | dict.fromkeys(
    ("unplanned", "unscheduled", "forced", "noprogramada", "noprogramado", "forzada", "forzado"), "false"
)
_GLANCE = 100  # rows, enough to pass over most columns without reading them all


def in_our_terms(raw: RawTable, columns: Mapping[str, str], notes: list[str]) -> RawTable:
    headers, cells = _renamed(raw, columns), list(raw.columns)
    names = [each.column.name if each else "" for each in match(LOG, headers)]
    for at, header in enumerate(headers):
        if key(header) in ("duration", "durationh", "duracion") and (hours := _clock_hours(cells[at])) is not None:
            notes.append(f"In `{raw.headers[at]}`, 2:30 is two hours and a half.")
            headers[at], cells[at] = "duration_h", hours
        elif key(header) in ("date", "outagedate", "fecha") and "start_date" not in names:
            headers[at] = names[at] = "start_date"
        elif names[at] == "customers" and (counts := _without_thousands(cells[at])) is not None:
            notes.append(f"In `{raw.headers[at]}`, a mark before three digits separates thousands.")
            cells[at] = counts
        elif _may_be_planned(names[at], names) and (flags := _planned_flags(cells[at], names[at])) is not None:
            notes.append(f"`{raw.headers[at]}` says which outages are planned.")
            headers[at], names[at], cells[at] = "planned", "planned", flags
    return replace(raw, headers=headers, columns=cells)


def _renamed(raw: RawTable, columns: Mapping[str, str]) -> list[str]:
    known = [name for column in LOG.columns for name in column.spellings()]
    headers = list(raw.headers)
    for ours, theirs in columns.items():
        if ours not in known:
            raise refusal("a log has no such column", did_you_mean(ours, known, "See docs/history.md"), value=ours)
        found = [at for at, header in enumerate(raw.headers) if key(header) == key(theirs)]
        if not found:
            remedy = did_you_mean(theirs, raw.headers, f"It has {name_some(map(repr, raw.headers), 30)}")
            raise refusal("the log has no such header", remedy, file=raw.file, value=theirs)
        headers = [f"{header} (not used)" if key(header) == key(ours) else header for header in headers]
        headers[found[0]] = ours
    return headers


def _clock_hours(cells: Cells) -> Floats | None:
    """Durations such as 2:30 or 2:30:15, if all are so."""
    codes, words = pd.factorize(as_text(cells))
    hours = np.full(len(words), np.nan)
    for at, word in enumerate(words):
        if found := _CLOCK_DURATION.fullmatch(word):
            hours[at] = np.dot([float(part or 0) for part in found.groups()], (24, 1, 1 / 60, 1 / 3600))
        elif word:
            return None
    return None if np.isnan(hours).all() else hours[codes]


def _without_thousands(cells: Cells) -> Cells | None:
    """Among whole numbers of customers, 1,234 and 1.234 are both over a thousand."""
    if cells.dtype != object:
        return None
    words = pd.unique(cells)
    texts = (word for word in words if isinstance(word, str))
    grouped = {word: re.sub(r"\D", "", word) for word in texts if _THOUSANDS.fullmatch(word.strip())}
    if not grouped or not all(not word or word.isdigit() or _THOUSANDS.fullmatch(word) for word in as_text(words)):
        return None
    return np.array([grouped.get(cell, cell) for cell in cells.tolist()], dtype=object)


def _may_be_planned(name: str, names: list[str]) -> bool:
    return name == "planned" if "planned" in names else name in ("", "type")


def _planned_flags(cells: Cells, name: str) -> Cells | None:
    """A column of words such as Planned and Forced, as true and false."""

    def meanings(words: Cells) -> list[str | None]:
        return [word and (_IS_PLANNED.get(key(word)) or (choice(word, flags) if declared else None)) for word in words]

    flags, declared = ("true", "false"), name == "planned"
    if None in meanings(pd.unique(as_text(cells[:_GLANCE]))):
        return None
    codes, words = pd.factorize(as_text(cells))
    if None in (meant := meanings(words)) or not any(key(word) in _IS_PLANNED for word in words):
        return None
    return np.array(meant, dtype=object)[codes] if declared or "true" in meant else None
