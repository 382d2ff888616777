"""Reads zip archives. The size that an archive states is checked before anything is unpacked."""

import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

from feeder.tables.limits import MOST_BYTES
from feeder.tables.problems import InputError, refusal

MOST_UNPACKED_BYTES = 4 * MOST_BYTES
MOST_MEMBERS = 20_000


def is_archive(path: Path) -> bool:
    return path.suffix.lower() == ".zip" and path.is_file()


def member_names(path: Path, most_bytes: int = MOST_UNPACKED_BYTES) -> list[str]:
    """The files in an archive, which is refused if it is damaged or too large.

    Args:
        path: The archive.
        most_bytes: The most that it may hold once unpacked.

    Returns:
        Each file's path inside the archive, with forward slashes.
    """
    with _opened(path) as archive:
        return list(_members(archive, path.name, most_bytes))


@contextmanager
def unpacked(path: Path, suffixes: Collection[str] | None = None) -> Iterator[list[Path]]:
    """Unpacks an archive into a temporary folder, which is deleted afterwards.

    An archive inside it is unpacked too, into a folder of its name, and counts towards the same limit.

    Args:
        path: The archive.
        suffixes: The kinds of file that are wanted, in lower case, such as {".xml"}. By default all are.

    Returns:
        A context that gives the unpacked files, in order of name. They keep their names and their folders.
    """
    with tempfile.TemporaryDirectory(prefix="feederwise-") as scratch:
        files = _unpack(path, Path(scratch), suffixes and {*suffixes, ".zip"}, MOST_UNPACKED_BYTES)
        room = MOST_UNPACKED_BYTES - sum(file.stat().st_size for file in files)
        for inner in [file for file in files if is_archive(file)]:
            more = _unpack(inner, inner.with_name(f"{inner.name}.unpacked"), suffixes, room)
            room -= sum(file.stat().st_size for file in more)
            files += more
        yield sorted(file for file in files if not is_archive(file))


def _unpack(path: Path, folder: Path, suffixes: Collection[str] | None, most_bytes: int) -> list[Path]:
    files = []
    with _opened(path) as archive:
        for name, member in _members(archive, path.name, most_bytes).items():
            target = folder / name
            if suffixes is None or target.suffix.lower() in suffixes:
                target.parent.mkdir(parents=True, exist_ok=True)
                # zipfile stops at the stated size, and then fails the checksum of a member that is longer.
                with archive.open(member) as source, target.open("wb") as copy:
                    shutil.copyfileobj(source, copy)
                files.append(target)
    return files


def _members(archive: zipfile.ZipFile, file: str, most_bytes: int) -> dict[str, zipfile.ZipInfo]:
    listed = archive.infolist()
    remedy = "Unpack it yourself and name the folder, or export a part of the network"
    if len(listed) > MOST_MEMBERS:
        raise refusal(f"the archive holds {len(listed):,} files, and the limit is {MOST_MEMBERS:,}", remedy, file=file)
    if (size := sum(member.file_size for member in listed)) > most_bytes:
        message = f"the archive unpacks to {size / 2**30:,.1f} GiB, and the limit is {most_bytes / 2**30:,.1f} GiB"
        raise refusal(message, remedy, file=file)
    members = {}
    for member in listed:
        inside = PurePosixPath(member.filename.replace("\\", "/"))
        if inside.is_absolute() or ".." in inside.parts or ":" in str(inside):
            message = "a file in the archive has a path that leads out of it"
            raise refusal(message, "Zip the files again from their own folder", file=file, value=member.filename)
        if member.flag_bits & 1:
            raise refusal("the archive has a password", "Unpack it yourself and name the folder", file=file)
        is_folder = member.filename.endswith(("/", "\\"))
        if is_folder or "__MACOSX" in inside.parts or inside.name.startswith("._"):  # macOS adds these
            continue
        if str(inside) in members:
            raise refusal("the archive holds two files of this name", "Keep one", file=file, value=str(inside))
        members[str(inside)] = member
    return members


@contextmanager
def _opened(path: Path) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(path) as archive:
            yield archive
    except InputError:
        raise
    except NotImplementedError as error:
        message = f"the archive is packed in a way that can't be read ({error})"
        raise refusal(message, "Unpack it yourself and name the folder", file=path.name) from None
    except (zipfile.BadZipFile, zlib.error, EOFError, ValueError) as error:
        message = f"the archive is cut off or damaged ({error})"
        raise refusal(message, "Download or copy it again", file=path.name) from None
    except OSError as error:
        message = f"the archive can't be unpacked ({error.strerror or error})"
        raise refusal(message, "Check that it is whole, and that the disk has room", file=path.name) from None
