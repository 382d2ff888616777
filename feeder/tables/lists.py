"""Splits a list of ids that are joined by commas, where an id may hold a comma itself."""

import re
from collections.abc import Container

_SCOPE = re.compile(r"^(load|section|feeder):")
_MOST_PARTS = 20


def split_ids(text: str, known: Container[str] = ()) -> list[str]:
    """Parts that together make a `known` id stay together, the longest first. So do those behind a scope's prefix."""
    parts, ids, start = text.split(","), [], 0
    while start < len(parts):
        for end in range(min(len(parts), start + _MOST_PARTS), start, -1):
            name = ",".join(parts[start:end]).strip()
            if name in known or _SCOPE.sub("", name) in known:
                break
        ids.append(name)
        start = end
    return [name for name in ids if name]
