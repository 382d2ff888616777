"""Recognises a table, a column or a word by any of its names."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

from feeder.tables import vocabulary
from feeder.tables.columns import OTHER_UNITS, Column, Schema, text
from feeder.tables.schema import SCHEMAS

SETTINGS_SHEET = Schema("settings", "", (text("setting", "", required=True), text("value", "", required=True)))

_PUNCTUATION = re.compile(r"[\W_]")
_INITIALS = re.compile(r"\w[\W_]+\w\W*")
_SECONDS = re.compile(r"(?<=\w)[\W_]{1,3}s\W{0,3}$")  # repair_s is in seconds, and `repairs` is not


class Spelling(NamedTuple):
    column: Column
    factor: float  # turns the values into the column's unit
    rank: int  # 0 for the column's own name, in any unit
    name: str


def key(name: str) -> str:
    """What is left of a name without accents, capitals and punctuation: `Length (km)` is `length_km`."""
    plain = unicodedata.normalize("NFKD", name).casefold().replace("/", "per").replace("%", "pct")
    if "s" in plain[-4:]:
        plain = _SECONDS.sub("sec", plain)
    return _PUNCTUATION.sub("", plain.replace("λ", "lambda").replace("ω", "ohm"))


def folded(text: str) -> str:
    """Without accents and capitals, and with single spaces."""
    text = " ".join(text.casefold().split())
    if text.isascii():
        return text
    return "".join(letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter))


def table_name(name: str) -> str:
    """The table that a file's stem or a sheet's name stands for, or else that name in lower case."""
    return _tables_by_key().get(key(name), name.strip().lower())


@cache
def _tables_by_key() -> dict[str, str]:
    others = {key(other): table for table, names in vocabulary.TABLES.items() for other in names.split()}
    return others | {key(table): table for table in SCHEMAS}


def choice(word: str, choices: tuple[str, ...]) -> str | None:
    meant = _choices_by_key(choices).get(key(word) if word[:1].isalpha() else word)  # −1 is not 1
    return None if meant in ("true", "false") and _INITIALS.fullmatch(word) else meant  # nor is N.O. no


@cache
def _choices_by_key(choices: tuple[str, ...]) -> dict[str, str]:
    return {key(word): name for name in choices for word in (name, *vocabulary.CHOICES.get(name, "").split())}


@cache
def header_keys(table: str) -> frozenset[str]:
    """What a header of this table may hold. Empty for a table of which nothing is known."""
    if table in SCHEMAS or table == SETTINGS_SHEET.name:
        return frozenset(spellings(SCHEMAS.get(table, SETTINGS_SHEET)))
    listed = vocabulary.IN_ONE_TABLE.get(table, {})
    return frozenset(key(name) for column, others in listed.items() for name in (column, *others.split()))


def match(schema: Schema, headers: Sequence[str]) -> list[Spelling | None]:
    """The column that each header names. Beside its own name, another name for it is a column of the user's."""
    by_key = spellings(schema)
    found = [by_key.get(key(header)) for header in headers]
    named = {each.column.name for each in found if each}
    if "kind" not in named and any(column.name == "kind" and column.required for column in schema.columns):
        found = [
            each._replace(column=schema["kind"]) if each and each.column.name == "type" else each for each in found
        ]

    def outranked(one: Spelling) -> bool:
        best = min(each.rank for each in found if each and each.column is one.column)
        return one.rank > best and (best == 0 or one.column.name in ("id", "note"))

    return [None if not each or outranked(each) else each for each in found]


@cache
def spellings(schema: Schema) -> dict[str, Spelling]:
    """By key. A column's own name comes before another's other name."""
    ranked = sorted((each for column in schema.columns for each in _spellings(schema, column)), key=lambda s: -s.rank)
    return {key(each.name): each for each in ranked}


def other_names(schema: Schema, column: Column) -> list[str]:
    """Without their unit, where the column ends in one."""
    here = vocabulary.IN_ONE_TABLE.get(schema.name, {}).get(column.name, "")
    ids = vocabulary.IDS if column.name == "id" and column.required else ""
    return f"{here} {ids} {vocabulary.COLUMNS.get(column.name, '')}".split()


def unit_suffix(column: Column) -> str:
    return next((suffix for suffix in OTHER_UNITS if column.name.endswith(suffix)), "")


def _spellings(schema: Schema, column: Column) -> Iterator[Spelling]:
    suffix = unit_suffix(column)
    units = {suffix: 1.0} | OTHER_UNITS.get(suffix, {})
    units |= {word: factor for unit, factor in units.items() for word in vocabulary.UNITS.get(unit, "").split()}
    if column.kind == "number":
        units |= dict.fromkeys((f"{suffix}_{column.unit}",) if column.unit else (), 1.0)
        units |= dict.fromkeys((suffix + word for word in vocabulary.PER_YEAR.split() if column.unit == "1/yr"), 1.0)
        units |= dict.fromkeys(("_pct", "_percent") if column.maximum == 1 and not suffix else (), 0.01)
    for rank, stem in enumerate((column.name.removesuffix(suffix), *other_names(schema, column))):
        for unit, factor in units.items():
            yield Spelling(column, factor, rank, stem + unit)
