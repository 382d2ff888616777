"""Fault trees and FMEA."""

__all__: list[str] = []
