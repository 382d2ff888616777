"""The text of a file, in whichever encoding it was saved."""

import codecs
import gzip
import io
import re
import zlib
from pathlib import Path

from feeder.tables import limits
from feeder.tables.problems import Problem, refusal

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_WESTERN = "cp1252"
_CODE_PAGES = [_WESTERN, "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp850"]
_AS_UTF8 = "Save the file as UTF-8 (in Excel, `CSV UTF-8`)"


def read_text(path: Path) -> str:
    return decode(path)[0]


def decode(path: Path) -> tuple[str, tuple[Problem, ...]]:
    """The text, and a warning if its encoding had to be guessed."""
    data = _read_bytes(path)
    declared = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None) or _unmarked_utf16(data)
    cautions: tuple[Problem, ...] = ()
    try:
        text = data.decode(declared or "utf-8")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        if declared or re.search(rb"[\xc3\xc4\xc5][\x80-\xbf]", data):
            message = f"the file is {(declared or 'utf-8').removesuffix('-sig').upper()} text, but line {line} is not"
            raise refusal(message, "Retype that line, and save the file as UTF-8", file=path.name) from None
        text, cautions = _from_code_page(data, path.name, line, error.start)
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise refusal(f"this is not a text file: line {line} has a NUL character", _AS_UTF8, file=path.name)
    return text.lstrip("\ufeff").removesuffix("\x1a"), cautions


def _read_bytes(path: Path) -> bytes:
    try:
        if path.stat().st_size > limits.MOST_BYTES:
            raise refusal(f"the file is over the limit of {limits.MOST_BYTES:,} bytes", "Split it", file=path.name)
        if not path.is_file():
            raise refusal("this is not a file", "Rename it, or put the file in its place", file=path.name)
        data = path.read_bytes()
    except OSError as error:
        raise refusal(f"the file can't be read ({error.strerror})", "Check its permissions", file=path.name) from None
    if data.startswith(b"\x1f\x8b"):
        data = _unpacked(data, path.name)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"BZh91AY", b"\xfd7zXZ", b"7z\xbc\xaf", b"(\xb5/\xfd")):
        remedy = "Save it as .xlsx or as CSV, or unpack it"
        raise refusal("this is a workbook or an archive, not text", remedy, file=path.name)
    return data


def _unpacked(packed: bytes, file: str) -> bytes:
    data = bytearray()
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(packed)) as stream:
            while len(data) <= limits.MOST_BYTES and (piece := stream.read(2**24)):
                data += piece
    except (OSError, EOFError, zlib.error) as error:
        raise refusal(f"the file can't be unpacked ({error})", "Fetch or pack it again", file=file) from None
    if len(data) > limits.MOST_BYTES:
        raise refusal(f"the file unpacks to more than the limit of {limits.MOST_BYTES:,} bytes", "Split it", file=file)
    return bytes(data)


def _unmarked_utf16(data: bytes) -> str | None:
    """In it every other byte of Latin text is zero."""
    even, odd = data[:400:2], data[1:400:2]
    if odd.count(0) * 2 > len(odd) and not even.count(0):
        return "utf-16-le"
    return "utf-16-be" if even.count(0) * 2 > len(even) and not odd.count(0) else None


def _from_code_page(data: bytes, file: str, line: int, start: int) -> tuple[str, tuple[Problem, ...]]:
    sample = data[max(start - 100, 0) : start + 1_000_000]
    words = list(dict.fromkeys(word for word in re.findall(rb"[A-Za-z\x80-\xff]+", sample) if not word.isascii()))
    page = _likeliest_page(b" ".join(words[:2000]))
    try:
        text = data.decode(page)
    except UnicodeDecodeError:
        raise refusal(f"line {line} is in an encoding that can't be told", _AS_UTF8, file=file) from None
    message = (
        f"the file is not UTF-8, and is read in code page {page[2:]}: line {line} has {words[0].decode(page)[:60]!r}"
    )
    return text, (Problem(message, f"If that is misspelt: {_AS_UTF8}", "warning", file),)


def _likeliest_page(sample: bytes) -> str:
    """A few ids are too little for a detector, so it is asked only where Western text would look wrong."""
    western = sample.decode(_WESTERN, errors="replace")
    if not re.search(r"\ufffd|[À-ÿ]{4}|[A-Za-z][¡-©«-¯³¶-¹»-¿\u201a„†‡][a-z]", western):
        return _WESTERN
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else _WESTERN
