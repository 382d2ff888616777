"""The text of an OpenDSS script, and the words of its lines."""

import re
from pathlib import Path

from feeder.tables import limits
from feeder.tables.files.decoding import read_text
from feeder.tables.problems import InputError

_WORD = r"""(?:"[^"]*"|'[^']*'|\([^)]*\)|\[[^]]*\]|\{[^}]*\}|(?:(?!//)[^\s,=!])+)"""
PARAMETER = re.compile(rf"[\s,]*(?:({_WORD})\s*=\s*)?({_WORD})")
ARRAY_FILE = re.compile(r"""([(\[{]\s*((?:sng|dbl)?file)\s*=\s*)("[^"]*"|'[^']*'|[^\s,)\]}]+)""", re.IGNORECASE)
_MOST_NULS = 0.01  # of the bytes of a text file


class Unusable(Exception):
    """A line that can't be run."""


def script_text(path: Path) -> str:
    """Scripts are patched by many editors, so a stray NUL or a line in another encoding is no reason to refuse one."""
    try:
        return read_text(path)
    except InputError as refused:
        try:
            data = path.read_bytes().rstrip(b"\0") if path.stat().st_size <= limits.MOST_BYTES else b""
        except OSError:
            raise refused from None
        if not data or data.count(0) > max(2, _MOST_NULS * len(data)):
            raise
    return "\n".join(map(_decoded, data.replace(b"\0", b"").splitlines())).lstrip("\ufeff").removesuffix("\x1a")


def _decoded(line: bytes) -> str:
    try:
        return line.decode()
    except UnicodeDecodeError:
        return line.decode("cp1252", errors="replace")


def for_engine(text: str) -> str:
    """The engine puts names in lower case, but letters such as Ñ only in some locales."""
    return text if text.isascii() else text.lower()


def parameters(text: str) -> list[tuple[str, str]]:
    """Names and values, as far as a comment."""
    found, position = [], 0
    while parameter := PARAMETER.match(text, position):
        found.append((parameter[1] or "", parameter[2]))
        position = parameter.end()
    return found


def bare(word: str) -> str:
    return word[1:-1] if word[:1] in "\"'([{" and word[-1:] in "\"')]}" else word


def spelt_out(word: str, known: list[str]) -> str:
    """As OpenDSS does it: the word itself, or else the first that it abbreviates."""
    word = word.lower()
    return word if word in known else next((name for name in known if word and name.startswith(word)), "")
