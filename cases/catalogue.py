"""The bundled cases: a folder for each source, and in it a folder for each case."""

from __future__ import annotations

import tomllib
from pathlib import Path

import pandas as pd

from feeder.tables.files.reading import SETTINGS_FILE

_ROOT = Path(__file__).parent

_SHORT_NAMES = {
    "arriagada1994": "arriagada1994/cgei",
    "cgei": "arriagada1994/cgei",
    "billinton-radial": "billinton-radial/case-5-transfer",
    "cineldi": "cineldi/base",
    "granda1987": "granda1987/ecuador",
    "rts79": "rts79/base",
    "rbts": "rbts/base",
    "barbosa2008": "barbosa2008/single-bus",
    "plaza1985": "plaza1985/case-b",
    "vargas2012": "vargas2012/area",
    "rbts-bus2": "rbts-bus2/case-a",
}


def folders() -> dict[str, Path]:
    """Each bundled case by its full name and by its short ones."""
    full = {
        f"{file.parent.parent.name}/{file.parent.name}": file.parent for file in sorted(_ROOT.glob("*/*/case.toml"))
    }
    return full | {short: full[name] for short, name in _SHORT_NAMES.items()}


def list_cases() -> pd.DataFrame:
    """The bundled cases.

    Returns:
        A row for each, under the name that `load` takes.
    """
    rows = [
        (
            name,
            ", ".join(short for short, full in _SHORT_NAMES.items() if full == name),
            (folder / "options.csv").exists(),
            tomllib.loads((folder / SETTINGS_FILE).read_text(encoding="utf-8")).get("description", ""),
        )
        for name, folder in folders().items()
        if name not in _SHORT_NAMES
    ]
    return pd.DataFrame(rows, columns=["name", "short_names", "has_options", "description"]).set_index("name")
