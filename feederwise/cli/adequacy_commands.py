"""Generation, with and without the network."""

from __future__ import annotations

from feederwise.cli.arguments import Commands

PANEL = "Upstream of the feeder"
COMMANDS: Commands = ()
