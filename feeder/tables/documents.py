"""Writes a page or a drawing as one file: whole or not at all, and never over somebody's own."""

import tempfile
from pathlib import Path

from feeder.tables.problems import refusal

REPORT_MARK = "<!-- Written by Feederwise -->"


def is_page(path: Path) -> bool:
    return path.suffix.lower() in (".html", ".htm")


def check_document(path: Path, mark: str) -> None:
    """Only a file that has the mark near its start is ever replaced."""
    try:
        if not path.exists():
            return
        with path.open("rb") as file:
            if mark and mark.encode() in file.read(300):
                return
    except OSError as error:
        raise refusal(f"it can't be written ({error.strerror})", "Choose another place", file=str(path)) from None
    raise refusal("the file is there already", "Choose a new name, or delete it first", file=str(path))


def write_document(path: Path, text: str, mark: str) -> None:
    check_document(path, mark)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=".writing-") as scratch:
            draft = Path(scratch) / "draft"
            draft.write_text(text, encoding="utf-8")
            draft.replace(path)
    except OSError as error:
        raise refusal(f"it can't be written ({error.strerror})", "Choose another place", file=str(path)) from None
