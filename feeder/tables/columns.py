"""The terms in which tables are declared."""

from dataclasses import dataclass
from typing import Any, Literal

# Far above any real figure, and low enough that no product of inputs overflows.
LARGEST = 1e15

# A column's suffix, the suffixes that may stand for it, and what one of those units is worth.
OTHER_UNITS: dict[str, dict[str, float]] = {
    "_km_per_h": {"_mi_per_h": 1.609344},
    "_per_km": {"_per_mi": 1 / 1.609344, "_per_m": 1000.0, "_per_kft": 1 / 0.3048, "_per_100km": 0.01},
    "_per_kw": {"_per_mw": 1e-3},
    "_per_kwh": {"_per_mwh": 1e-3},
    "_km": {"_mi": 1.609344, "_m": 1e-3, "_ft": 0.3048e-3, "_kft": 0.3048},
    "_h": {"_min": 1 / 60, "_s": 1 / 3600, "_days": 24.0},
    "_mw": {"_kw": 1e-3},
    "_kw": {"_mw": 1000.0},
    "_kwh": {"_mwh": 1000.0},
    "_kvar": {"_mvar": 1000.0},
}


@dataclass(frozen=True)
class Column:
    """One input column, or one setting."""

    name: str
    kind: Literal["text", "number", "flag"]
    meaning: str
    unit: str = ""
    required: bool = False
    blank: float | str | None = None  # what a blank cell means, where that is not 0, false or no text
    minimum: float = 0.0
    refuses_zero: bool = False  # not for a column that has been released without it, since stored cases must open
    maximum: float = LARGEST
    choices: tuple[str, ...] = ()
    pending: str = ""  # the effect that the column belongs to, while no engine models it

    @property
    def default(self) -> float | str | bool:
        if self.blank is not None:
            return self.blank
        defaults: dict[str, float | str | bool] = {"text": "", "number": 0.0, "flag": False}
        return defaults[self.kind]

    def spellings(self) -> dict[str, float]:
        """Each header that this column may have, with the factor that turns its values into the column's unit."""
        for suffix, others in OTHER_UNITS.items():
            if self.name.endswith(suffix):
                stem = self.name.removesuffix(suffix)
                return {self.name: 1.0} | {stem + other: factor for other, factor in others.items()}
        return {self.name: 1.0}


@dataclass(frozen=True)
class Schema:
    """One input table."""

    name: str
    meaning: str
    columns: tuple[Column, ...]
    required: bool = False
    unique_ids: bool = True
    standalone: bool = False  # a case with this table is a study of its own, and needs no network

    def __getitem__(self, name: str) -> Column:
        return {column.name: column for column in self.columns}[name]


def text(name: str, meaning: str, **more: Any) -> Column:
    return Column(name, "text", meaning, **more)


def number(name: str, unit: str, meaning: str, **more: Any) -> Column:
    return Column(name, "number", meaning, unit, **more)


def flag(name: str, meaning: str, **more: Any) -> Column:
    return Column(name, "flag", meaning, **more)


ID = text("id", "Its name. Ids are text: 007 is not 7.", required=True)
NOTE = text("note", "Free text.")
