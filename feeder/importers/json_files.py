"""JSON from other tools."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from feeder.tables.files.decoding import read_text
from feeder.tables.problems import InputError, refusal


def read_json(path: Path) -> Any:
    try:
        return json.loads(read_text(path))  # not orjson, since these tools write NaN
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise refusal(f"this is not valid JSON ({error})", "Export it again", file=path.name) from None


@contextmanager
def well_formed(what: str, file: str, remedy: str) -> Iterator[None]:
    """Refuses a document that lacks a part, or holds one thing where its format has another."""
    try:
        yield
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
        raise refusal(f"this can't be read as {what}: {cause}", remedy, file=file) from None
