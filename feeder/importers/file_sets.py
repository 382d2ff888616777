"""Finds the files of a model by what they start with, whether they are named, in a folder or in a zip."""

import os
import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

from feeder.importers.archives import is_archive, member_names, unpacked
from feeder.tables.problems import refusal
from feeder.tables.saving.drafts import as_path

SetPaths: TypeAlias = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]
_HEAD_BYTES = 16_384


@dataclass(frozen=True)
class FileSet:
    """One format's kind of file."""

    what: str
    suffixes: tuple[str, ...]
    start: bytes  # a pattern that is found in the first part of each file

    def holds(self, file: Path) -> bool:
        """Whether this is such a file."""
        if not file.is_file():
            return False
        with file.open("rb") as stream:
            return bool(re.search(self.start, stream.read(_HEAD_BYTES).replace(b"\0", b""), re.IGNORECASE))

    def recognises(self, path: Path) -> bool:
        """Whether this is such a file, or a folder or a zip that holds one."""
        return any(self._in_archive(file) if is_archive(file) else self.holds(file) for file in self._offered(path))

    def _in_archive(self, path: Path) -> bool:
        names = member_names(path, sys.maxsize)  # another format may read a large archive without unpacking it
        if not any(name.lower().endswith((*self.suffixes, ".zip")) for name in names):
            return False
        with unpacked(path, self.suffixes) as files:
            return any(map(self.holds, files))

    def _offered(self, path: Path) -> list[Path]:
        if not path.is_dir():
            return [path]
        inside = sorted(file for file in path.iterdir() if not file.name.startswith("."))
        # A folder that has the files themselves may also have the zip that they came from.
        plain = [file for file in inside if file.suffix.lower() in self.suffixes]
        return plain if any(map(self.holds, plain)) else [file for file in inside if is_archive(file)]

    @contextmanager
    def opened(self, paths: SetPaths) -> Iterator[tuple[str, list[Path], list[str]]]:
        """Find the set's files, and unpack any zip for as long as the context lasts.

        Args:
            paths: Files, folders and zips.

        Returns:
            A context that gives a name for the set, its files, and the names of the others that have its suffixes.
        """
        named = list(dict.fromkeys(map(as_path, [paths] if isinstance(paths, str | os.PathLike) else paths)))
        remedy = f"Name {self.what}, or their folder or zip"
        with ExitStack() as stack:
            found: dict[Path, bool] = {}
            for path in named:
                if not os.path.exists(path):  # noqa: PTH110 (Path raises for a name that is too long)
                    raise refusal("there is no such file", remedy, file=str(path))
                try:
                    for file in self._offered(path):
                        files = stack.enter_context(unpacked(file, self.suffixes)) if is_archive(file) else [file]
                        found |= {each: self.holds(each) for each in files}
                except OSError as error:
                    message = f"this can't be read ({error.strerror})"
                    raise refusal(message, "Check its permissions", file=str(path)) from None
            for file, holds in found.items():
                if not holds and (file in named or not file.stat().st_size):
                    raise refusal(f"this is empty, or is not one of {self.what}", remedy, file=file.name)
            if not any(found.values()):
                raise refusal(f"none of {self.what} is here", remedy, file=named[0].name if named else None)
            others = [file.name for file, holds in found.items() if not holds]
            whole = named[0].resolve() if len(named) == 1 else named[0].resolve().parent
            yield whole.name, [file for file, holds in found.items() if holds], others
