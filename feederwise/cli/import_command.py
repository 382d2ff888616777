"""Cases from other tools' models."""

from __future__ import annotations

from feederwise.cli.arguments import Commands

PANEL = "Cases"
COMMANDS: Commands = ()
