"""Generating units and demand."""

from __future__ import annotations

from feeder.tables.columns import Column, Schema

TABLES: tuple[Schema, ...] = ()
COLUMNS: dict[str, tuple[Column, ...]] = {}
SETTINGS: tuple[Column, ...] = ()
