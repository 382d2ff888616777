"""Bundled cases with their published answers, and a generator of large networks."""

from cases.catalogue import list_cases
from cases.generator import generate

__all__ = ["generate", "list_cases"]
