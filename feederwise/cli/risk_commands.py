"""Simulated years, and the outage log."""

from __future__ import annotations

from feederwise.cli.arguments import Commands

PANEL = "Risk and history"
COMMANDS: Commands = ()
