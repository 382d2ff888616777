"""Small cases in a few lines."""

import io
import textwrap
from pathlib import Path

import pandas as pd
import pytest

import feederwise as fw

ROOT = Path(__file__).parents[2]
SHARED = ROOT.parent / "shared" / "reference"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the reference folder ../shared is absent")

# S ─CB─ M1 ─ n1 ─SW─ M2 ─ n2, with load A at n1 and B at n2
SOUND = {
    "branches": "id,from,to,failure_rate,repair_h\nM1,S,n1,0.2,4\nM2,n1,n2,0.1,5",
    "devices": "id,branch,at,kind,switching_h\nCB,M1,S,breaker,1\nSW,M2,n1,switch,1",
    "loads": "id,node,customers,avg_kw\nA,n1,30,100\nB,n2,10,50",
    "sources": "id,node\nS,S",
}


def table(text):
    return pd.read_csv(io.StringIO(textwrap.dedent(text).strip()), dtype=object)


def small_case(settings=None, **changes):
    """The sound case, with some tables replaced by CSV text or, with None, removed."""
    return fw.Case(**{name: table(text) for name, text in (SOUND | changes).items() if text}, settings=settings)


def write_case(folder, toml=None, **changes):
    folder.mkdir(exist_ok=True)
    for name, text in (SOUND | changes).items():
        if text is not None:
            (folder / f"{name}.csv").write_bytes(text if isinstance(text, bytes) else (text + "\n").encode())
    if toml:
        (folder / "case.toml").write_text(toml)
    return folder


def plus(name, *rows):
    """A table of the sound case with more rows."""
    return {name: "\n".join([SOUND[name], *rows])}


def with_column(name, header, *cells):
    """A table of the sound case with one more column."""
    lines = SOUND[name].splitlines()
    return {name: "\n".join(f"{line},{cell}" for line, cell in zip(lines, [header, *cells], strict=True))}
