"""Writes a page, a drawing, a map or a log as one file: whole or not at all, and never over somebody's work."""

import os
from collections.abc import Callable
from pathlib import Path

from feeder.tables.problems import refusal
from feeder.tables.saving.drafts import as_path, put_file, refusing_os_errors, scratch_folder
from feeder.tables.saving.marks import ELSEWHERE, changed, keep_copy, read_mark, seal

REPORT = "report"
RESULT_PAGE = "page"

# How the first version signed its pages and drawings, with no fingerprint.
_FIRST_MARKS = (b"<!-- Written by Feederwise -->", b"<!-- Drawn by Feederwise -->")
_IN_A_FIRST_REPORT = b'["table","rows","fingerprint"]'  # the header of its list of inputs


def is_page(path: Path) -> bool:
    return path.suffix.lower() in (".html", ".htm")


def is_map(path: Path) -> bool:
    return path.suffix.lower() in (".geojson", ".gpkg") and not path.is_dir()


def check_file(path: Path, result: str) -> None:
    """Refuse to replace any file but one that the command `result` wrote, and that has not changed since.

    With no `result`, nothing is replaced. A whole report may replace the page of one result, but not the reverse.
    """
    with refusing_os_errors(path := as_path(path)):
        if not path.exists():
            return
        data = path.read_bytes() if result and path.is_file() else b""
        written_by, is_unchanged = read_mark(data)
        if not written_by and not _is_of_first_version(data):
            raise refusal(f"the {'folder' if path.is_dir() else 'file'} is there already", ELSEWHERE, file=str(path))
        if not written_by and result != REPORT and _IN_A_FIRST_REPORT in data:
            written_by = REPORT
        if written_by and written_by != result and (written_by, result) != (RESULT_PAGE, REPORT):
            raise refusal(f"it already holds what `{written_by}` wrote", ELSEWHERE, file=str(path))
        log = path.with_name(f"{path.name}-wal")  # where a GIS keeps its edits while a GeoPackage is open
        if written_by and (not is_unchanged or (log.exists() and log.stat().st_size)):
            raise changed(path)


def write_file(path: Path, write: Callable[[Path], object], result: str = "") -> None:
    """Write one file of any format.

    Args:
        path: Where it goes.
        write: Writes the draft at the path that it is given, which has the same name. If it puts the text
            `marks.mark(result)` anywhere in it, uncompressed, the same command may later replace the file.
        result: The command that it comes from. Without one, no file is replaced.
    """
    check_file(path := as_path(path), result)
    target = Path(os.path.realpath(path))  # a link stays a link
    with refusing_os_errors(path), scratch_folder(target.parent) as scratch:
        write(draft := scratch / path.name)
        if result:
            seal(draft, result)
        check_file(path, result)  # it may have been saved in the meantime
        if target.exists() and _is_of_first_version(target.read_bytes()):
            keep_copy(target)
        put_file(draft, target)


def write_document(path: Path, text: str, result: str = "") -> None:
    """`write_file` for text."""
    write_file(path, lambda draft: draft.write_text(text, encoding="utf-8"), result)


def _is_of_first_version(data: bytes) -> bool:
    """A drawing program or a browser that saves such a file moves its mark, or adds to its end."""
    return any(each in data[:300] for each in _FIRST_MARKS) and data.rstrip().endswith((b"</html>", b"</svg>"))
