"""Opens a case by its path or its bundled name."""

from __future__ import annotations

import os
from pathlib import Path

from cases.catalogue import folders
from feeder.network.case import Case, read
from feeder.tables.problems import did_you_mean, refusal
from feeder.tables.saving.drafts import as_path


def load(source: str | os.PathLike[str]) -> Case:
    """Open a case. Raises InputError, listing every problem, if its tables are not sound.

    Args:
        source: A folder of tables, an .xlsx workbook, or the name of a bundled case. A path that exists wins over a
            name.

    Returns:
        The case.
    """
    return read(locate(source), os.fspath(source))


def locate(source: str | os.PathLike[str]) -> Path:
    path = as_path(source)
    try:
        path.stat()
        return path
    except PermissionError:
        raise refusal("a folder on the way to it may not be entered", "Check its permissions", file=str(path)) from None
    except (OSError, ValueError):
        pass
    bundled = folders()
    if (name := path.as_posix()) in bundled:
        return bundled[name]
    remedy = did_you_mean(name, bundled, "`feederwise cases` lists the bundled ones")
    raise refusal("there is no such file, folder or bundled case", remedy, file=os.fspath(source))
