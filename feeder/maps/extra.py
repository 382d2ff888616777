"""The libraries of the extra `gis`, which load on first use."""

from importlib import import_module
from typing import Any

from feeder.tables.problems import refusal

INSTALL = "Install it with: pip install 'feederwise[gis]'"


def optional(module: str) -> Any:
    """The module, or None if it is not installed."""
    try:
        return import_module(module)
    except ImportError:
        return None


def required(module: str, purpose: str, file: str, otherwise: str = "") -> Any:
    """The module, or else a refusal that says how to get it."""
    if library := optional(module):
        return library
    remedy = f"{INSTALL}. {otherwise}" if otherwise else INSTALL
    raise refusal(f"{purpose} needs the extra `gis`", remedy, file=file)
