"""The best open points."""

from __future__ import annotations

from feederwise.cli.arguments import Commands

PANEL = "Plans"
COMMANDS: Commands = ()
