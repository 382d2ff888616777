"""Conventions: the rules of one author, chosen at once. Each only gives other settings their defaults."""

from collections.abc import Mapping
from typing import Any

from feeder.tables.columns import Column, Schema, text

ARRIAGADA = "arriagada"
_DEFAULTS: dict[str, dict[str, Any]] = {ARRIAGADA: {"momentary_min": 0.0, "wait_for_transfer": "section"}}

TABLES: tuple[Schema, ...] = ()
COLUMNS: dict[str, tuple[Column, ...]] = {}
SETTINGS = (text("convention", "The rules of that thesis, at once: see thesis.md.", choices=tuple(_DEFAULTS)),)


def defaults_by_convention(given: Mapping[str, Any]) -> dict[str, Any]:
    """The settings that a case's convention chooses. One that the case gives itself comes before these."""
    return _DEFAULTS.get(given.get("convention", ""), {})
