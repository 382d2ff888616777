"""Tells whether a file is as we wrote it, by a mark in it that names the command and holds the file's SHA-256."""

import hashlib
import itertools
import logging
import re
import shutil
from pathlib import Path

from feeder.tables.problems import InputError, refusal

ELSEWHERE = "Choose a new name, or delete it first"

_DIGITS = 16
_MARK = re.compile(rb"Written by Feederwise \(([\w -]+)\) fingerprint ([0-9a-f]{%d})" % _DIGITS)


def mark(result: str) -> str:
    """The text to put anywhere in a file that the command `result` writes. `seal` fills in its fingerprint."""
    return f"Written by Feederwise ({result}) fingerprint {'0' * _DIGITS}"


def fingerprint(data: bytes) -> str:
    """Line ends do not count, since version control changes them unasked."""
    return hashlib.sha256(data.replace(b"\r\n", b"\n")).hexdigest()[:_DIGITS]


def seal(file: Path, result: str) -> None:
    """Fill in the file's marks. Its length stays the same, so this suits any format that does not compress them."""
    data, blank = file.read_bytes(), mark(result).encode()
    file.write_bytes(data.replace(blank, blank[:-_DIGITS] + fingerprint(data).encode()))


def read_mark(data: bytes) -> tuple[str, bool]:
    """The command that wrote a file, or nothing if it has no mark; and whether the file is unchanged since."""
    found = {match[0]: (match[1].decode(), match[2].decode()) for match in _MARK.finditer(data)}
    for text, (result, digits) in found.items():  # a user's own text may quote another mark
        if fingerprint(data.replace(text, mark(result).encode())) == digits:
            return result, True
    return next((result for result, _ in found.values()), ""), False


def changed(path: Path, what: str = "it") -> InputError:
    """The refusal to replace what has been edited."""
    return refusal(f"{what} has changed since it was written, and would be lost", ELSEWHERE, file=str(path))


def keep_copy(path: Path) -> None:
    """Copy a file, or a folder's tables, beside it. The first version wrote no marks, so edits can't be ruled out."""
    stem, suffix = (path.name, "") if path.is_dir() else (path.stem, path.suffix)
    names = (f"{stem}.earlier{number if number > 1 else ''}{suffix}" for number in itertools.count(1))
    copy = next(each for each in map(path.with_name, names) if not each.exists())
    if path.is_dir():
        copy.mkdir()
        for file in path.iterdir():
            if file.suffix in (".csv", ".toml") and file.is_file():
                shutil.copy2(file, copy)
    else:
        shutil.copy2(path, copy)
    logging.getLogger("feederwise").warning(
        "An earlier version wrote %s. In case it was edited, %s is a copy.", path, copy
    )
