"""Fault trees, worksheets and Markov chains."""

from __future__ import annotations

from feederwise.cli.arguments import Commands

PANEL = "Equipment and schemes"
COMMANDS: Commands = ()
