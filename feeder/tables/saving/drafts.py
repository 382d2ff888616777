"""Puts files in place whole or not at all. They are drafted beside their destination, and then renamed."""

import errno
import os
import secrets
import shutil
import signal
import threading
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from feeder.tables.problems import refusal

_REMEDIES = {
    errno.ENOSPC: "Make room on the disk, or choose another",
    errno.EACCES: "Close it in any other program, such as Excel, or choose a place where you may write",
}

_scratch_folders: set[Path] = set()
_renaming = threading.Lock()


def as_path(source: str | os.PathLike[str]) -> Path:
    """The path, with `~` for the home folder."""
    return Path(os.path.expanduser(source))  # noqa: PTH111 (Path raises for a user that it does not know)


@contextmanager
def refusing_os_errors(path: Path) -> Iterator[None]:
    """Turns the system's failure to write at `path` into a refusal."""
    try:
        yield
    except OSError as error:
        remedy = _REMEDIES.get(error.errno or 0, "Choose another place")
        raise refusal(f"it can't be written ({error.strerror or error})", remedy, file=str(path)) from None


@contextmanager
def scratch_folder(parent: Path) -> Iterator[Path]:
    """A folder for drafts. It is not one of `tempfile`, whose files stay the owner's alone on Windows."""
    folder = parent / f".writing-{secrets.token_hex(4)}"
    _scratch_folders.add(folder)
    try:
        folder.mkdir(parents=True)
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)
        _scratch_folders.discard(folder)


def put_file(draft: Path, path: Path) -> None:
    """Rename the draft to `path`. A file that is replaced keeps its permissions."""
    with suppress(OSError):
        shutil.copymode(path, draft)
    draft.replace(path)


def put_files(drafts: Path, folder: Path, obsolete: Collection[str]) -> None:
    """Move all the drafts into the folder, and remove the `obsolete` files. If one step fails, all are undone."""
    names = [*sorted(file.name for file in drafts.iterdir()), *obsolete]
    (earlier := drafts.with_name("earlier")).mkdir()
    for name in names:
        if (folder / name).exists():
            shutil.copy2(folder / name, earlier / name)
    with _uninterrupted():
        for done, name in enumerate(names):
            try:
                with refusing_os_errors(folder / name):
                    _put_or_remove(drafts / name, folder / name)
            except BaseException:
                for each in names[:done]:
                    _put_or_remove(earlier / each, folder / each)
                raise


def abandon_drafts() -> None:
    """For a process that is about to end at once: wait for renaming that is under way, and allow no more."""
    _renaming.acquire()
    for folder in list(_scratch_folders):
        shutil.rmtree(folder, ignore_errors=True)


def _put_or_remove(draft: Path, path: Path) -> None:
    if draft.exists():
        put_file(draft, path)
    else:
        path.unlink(missing_ok=True)


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Ctrl-C takes effect when this is over."""
    is_main = threading.current_thread() is threading.main_thread()
    handler, heard = signal.getsignal(signal.SIGINT) if is_main else None, []
    if handler is not None:
        signal.signal(signal.SIGINT, lambda *_: heard.append(True))
    try:
        with _renaming:
            yield
    finally:
        if handler is not None:
            signal.signal(signal.SIGINT, handler)
        if heard:
            signal.raise_signal(signal.SIGINT)
