"""Puts a log's own headers, and its ways of writing durations, counts and planned work, into ours."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from feeder.history.declarations import LOG
from feeder.history.planned import planned_share
from feeder.tables.names import choice, folded, key, match
from feeder.tables.parsing.cells import as_text
from feeder.tables.parsing.clocks import clock_hours
from feeder.tables.parsing.parse import parse_table
from feeder.tables.problems import Problem, did_you_mean, name_some, refusal
from feeder.tables.table import Cells, RawTable, Table

_THOUSANDS = re.compile(r"[1-9]\d{0,2}([.,]\d{3})+")
_DURATIONS = ("duration", "durationh", "duracion", "duracao")
_DATES = ("date", "outagedate", "fecha", "data")
_SAYS_FORCED = ("forced", "isforced", "unplanned", "isunplanned", "unscheduled", "noprogramada", "naoprogramada")
_OPPOSITE: dict[str | None, str] = {"true": "false", "false": "true"}


def parse_log(raw: RawTable, columns: Mapping[str, str], notes: list[str]) -> tuple[Table, list[Problem]]:
    """The log under our names, with `columns` as the user's own word on which is which."""
    headers, cells = _renamed(raw, columns), list(raw.columns)
    names = [each.column.name if each else "" for each in match(LOG, headers)]
    for at, header in enumerate(headers):
        if key(header) in _DURATIONS and (names[at] or "duration_h" not in names) and _as_on_a_clock(cells[at]):
            notes.append(f"In `{raw.headers[at]}`, 2:30 is two hours and a half.")
            headers[at] = names[at] = "duration_h"
        elif key(header) in _DATES and "start_date" not in names:
            headers[at] = names[at] = "start_date"
        elif names[at] == "customers" and (counts := _without_thousands(cells[at])) is not None:
            notes.append(f"In `{raw.headers[at]}`, a mark before three digits separates thousands.")
            cells[at] = counts
    if "planned" not in names:
        _find_planned(raw, headers, cells, names, notes)
    table, problems = parse_table(LOG, replace(raw, headers=headers, columns=cells))
    labels = {name: one_spelling(table[name]) for name in ("cause", "type") if name in table.given}
    theirs = {"planned": raw.headers[headers.index("planned")].strip()} if "planned" in headers else {}
    return replace(table, given={**table.given, **labels}, headers={**table.headers, **theirs}), problems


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


def _as_on_a_clock(cells: Cells) -> bool:
    """Whether all are durations such as 2:30 or 2:30:15."""
    words = [word for word in pd.unique(as_text(cells)) if word]
    return bool(words) and not any(np.isnan(clock_hours(word)) for word in words)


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


def _find_planned(raw: RawTable, headers: list[str], cells: list[Cells], names: list[str], notes: list[str]) -> None:
    """Where no header says `planned`, puts that name on the column that serves best."""
    free = [at for at, name in enumerate(names) if name in ("", "type") and headers[at].strip()]
    for at in free:
        if key(headers[at]) in _SAYS_FORCED:
            codes, words = pd.factorize(as_text(cells[at]))
            flipped = [_OPPOSITE.get(choice(word, ("true", "false")), word) for word in words]
            headers[at], cells[at] = "planned", np.array(flipped, dtype=object)[codes]
            notes.append(f"`{raw.headers[at]}` says which outages are not planned.")
            return
    share, at = max(((planned_share(headers[at], cells[at]), at) for at in free), default=(0.0, 0))
    if share:
        notes.append(f"`{raw.headers[at]}` says which outages are planned.")
        headers[at] = "planned"


def one_spelling(labels: Cells) -> Cells:
    """Labels that differ only in capitals, accents or spaces, each as it is most often spelled."""
    codes, words = pd.factorize(labels)
    usual: dict[str, str] = {}
    for word in words[np.argsort(-np.bincount(codes), kind="stable")]:
        usual.setdefault(folded(word), word)
    return labels if len(usual) == len(words) else np.array([usual[folded(w)] for w in words], dtype=object)[codes]
