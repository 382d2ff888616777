"""Simulated years, and the outage log."""

from __future__ import annotations

from feederwise.cli.arguments import Commands
from feederwise.cli.history_commands import calibrate, history

PANEL = "Risk and history"
COMMANDS: Commands = (
    ("history", history, "outages.csv --case rbts-bus2"),
    ("calibrate", calibrate, "rbts-bus2 outages.csv --out tuned"),
)
