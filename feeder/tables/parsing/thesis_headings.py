"""Reads a table of sections as Arriagada (1994) prints it, by writing out what his headings leave unsaid.

His times are in minutes, and his "T.Falla 1/año" is a rate for each km. Elsewhere such a heading is the rate of the
whole section, and the numbers can't show which is meant, so only the setting `convention` settles it.
"""

from dataclasses import replace

from feeder.tables.names import Spelling, key, match, spellings
from feeder.tables.parsing.cells import as_text
from feeder.tables.problems import Problem, name_some
from feeder.tables.schema import SCHEMAS
from feeder.tables.table import Cells, RawTable
from feeder.tables.vocabulary import THESIS_TIMES, WHOLE_RATES

_BRANCHES = SCHEMAS["branches"]
_RATE = "tfalla"
_FEWEST_TIMES = 3  # one or two such headings may be a user's own: TC and TP are also instrument transformers


def read_headings(raw: RawTable, *, by_convention: bool) -> tuple[RawTable, list[Problem]]:
    """The table with each heading's unit spelt out, and what was assumed or has to be asked."""
    keys = list(map(key, raw.headers))
    times = [name for name in THESIS_TIMES.values() if any(_is_time(each, name) for each in keys)]
    found = [(header, each) for header, each in zip(raw.headers, match(_BRANCHES, raw.headers), strict=True) if each]
    has_own_times = any(each.column.name in THESIS_TIMES and not _is_abbreviated(each) for _, each in found)
    is_his = (len(times) >= _FEWEST_TIMES and not has_own_times) or any(each.startswith(_RATE) for each in keys)
    problems: list[Problem] = []
    if is_his or by_convention:
        raw, problems = _in_minutes(_with_units_row(raw), by_convention)
    else:  # in a stored case, such a column may be the user's own
        for header, each in found:
            if _is_abbreviated(each):
                message = f"this is read as {each.column.name}, as Arriagada abbreviates it"
                remedy = "Give it that name to confirm this, or another if it is a column of your own"
                problems.append(Problem(message, remedy, "warning", raw.file, column=header))
    raw, on_rate = _rate_beside_length(raw, is_his, by_convention)
    return raw, problems + on_rate


def _is_time(heading: str, name: str) -> bool:
    return heading == name or (heading.startswith(name) and heading in spellings(_BRANCHES))


def _is_abbreviated(spelling: Spelling) -> bool:
    return spelling.name.partition("_")[0] == THESIS_TIMES.get(spelling.column.name)


def _with_units_row(raw: RawTable) -> RawTable:
    """A heading may take two rows, with `1/año`, `km` or `Clientes` in the second."""
    below = [str(as_text(cells[:1])[0]) for cells in raw.columns] if len(raw.rows) else []
    if not any(below) or any(cell.lstrip("+-.,")[:1].isdigit() and "/" not in cell for cell in below):
        return raw
    pairs = zip(raw.headers, below, strict=True)
    joined = [above if key(above).endswith(key(cell)) else f"{above} {cell}".strip() for above, cell in pairs]
    if not any(cell and found for cell, found in zip(below, match(_BRANCHES, joined), strict=True)):
        return raw
    short_rows = tuple(row for row in raw.short_rows if row != raw.rows[0])
    columns = [cells[1:] for cells in raw.columns]
    return replace(raw, headers=joined, columns=columns, rows=raw.rows[1:], short_rows=short_rows)


def _in_minutes(raw: RawTable, by_convention: bool) -> tuple[RawTable, list[Problem]]:
    given = {each.column.name for each in match(_BRANCHES, raw.headers) if each}
    wanted = {name for column, name in THESIS_TIMES.items() if column not in given}
    bare = [header for header in raw.headers if key(header) in wanted]
    raw = replace(raw, headers=[f"{header.strip()} (min)" if header in bare else header for header in raw.headers])
    if by_convention or not bare:
        return raw, []
    message = f"these times have no unit, and are read as minutes, as Arriagada prints them: {name_some(bare)}"
    return raw, [Problem(message, "End each heading in (min) or (h)", "warning", raw.file)]


def _rate_beside_length(raw: RawTable, is_his: bool, by_convention: bool) -> tuple[RawTable, list[Problem]]:
    found = {each.column.name: (at, each) for at, each in enumerate(match(_BRANCHES, raw.headers)) if each}
    if "failure_rate" not in found:
        return raw, []
    at, spelling = found["failure_rate"]
    heading, has_per_km = " ".join(raw.headers[at].split()), "failure_rate_per_km" in found
    is_his_rate = key(heading).startswith(_RATE)
    if not spelling.rank or spelling.name.startswith(tuple(WHOLE_RATES.split())) or (has_per_km and not is_his_rate):
        return raw, []

    lengths = [name for name, cells in zip(raw.headers, raw.columns, strict=True) if _is_length(name, cells)]
    per_km, whole = ("T.Falla 1/km año", "T.Falla total") if is_his_rate else ("failure_rate_per_km", "failure_rate")
    if_whole = f"If it is for the whole section, call it {whole!r}"
    if not lengths:
        message = "the table has no lengths, so this is read as the rate of the whole section"
        caution = Problem(message, f"Add 'Long. km'. {if_whole}", "warning", raw.file, column=heading)
        return raw, [caution] if is_his_rate else []
    if is_his_rate and by_convention and not has_per_km:
        raw = replace(raw, headers=[per_km if place == at else header for place, header in enumerate(raw.headers)])
        if "length_km" not in found:
            message, remedy = (
                "the rate is for each km, but this is not known as a length with its unit",
                "Call it 'Long. km' or 'Long. m'",
            )
            return raw, [Problem(message, remedy, file=raw.file, column=lengths[0])]
        message = "this is read as a rate for each km, as Arriagada has it (convention)"
        remedy = f"Call it {per_km!r} to confirm that. {if_whole}"
        return raw, [Problem(message, remedy, "warning", raw.file, column=heading)]
    by_setting = ', or set convention = "arriagada"' if is_his_rate and not has_per_km else ""
    remedy = f"If it is for each km, call it {per_km!r}{by_setting}. {if_whole}"
    if is_his or by_convention:
        message = "beside a length, this could be a rate for each km or for the whole section"
        return raw, [Problem(message, remedy, file=raw.file, column=heading)]
    # Stored cases have such headings, and must still open.
    message = "this is read as the rate of the whole section, and is not multiplied by the length beside it"
    return raw, [Problem(message, remedy, "warning", raw.file, column=heading)]


def _is_length(header: str, cells: Cells) -> bool:
    """A filled column of lengths, even if it lacks its unit, or has km under a name that is not known."""
    known, name = spellings(_BRANCHES), key(header)
    found = known.get(name) or known.get(name + "km")
    return (found.column.name == "length_km" if found else name.endswith("km")) and bool(as_text(cells).any())
