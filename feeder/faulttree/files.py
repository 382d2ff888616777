"""Writes a tree as one file: whole or not at all, and never over somebody's own."""

from __future__ import annotations

import tempfile
from pathlib import Path

from feeder.faulttree.drawing import MARK, svg_text
from feeder.faulttree.model import Model
from feeder.faulttree.openpsa_writing import openpsa_text
from feeder.tables.problems import refusal


def write_file(path: Path, model: Model) -> None:
    drawing = path.suffix.lower() == ".svg"
    try:
        if path.exists() and not (drawing and MARK.encode() in path.read_bytes()[:300]):
            raise refusal("the file is there already", "Choose a new name, or delete it first", file=str(path))
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=".writing-") as scratch:
            draft = Path(scratch) / "draft"
            draft.write_text(svg_text(model) if drawing else openpsa_text(model), encoding="utf-8")
            draft.replace(path)
    except OSError as error:
        raise refusal(f"it can't be written ({error.strerror})", "Choose another place", file=str(path)) from None
