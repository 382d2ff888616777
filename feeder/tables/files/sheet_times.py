"""Gives back the dates and times of a sheet what its reader leaves out."""

import datetime
import re
import zipfile

from feeder.tables.table import RawTable

_DATE_AND_TIME = "22"  # the one built-in format that shows both
_LITERAL = re.compile(r'"[^"]*"|\[[^\]]*\]|\\.')


def mend_times(raw: RawTable, xml: bytes, archive: zipfile.ZipFile) -> None:
    """The reader gives a midnight as a bare date, and 26 h in the format h:mm as a day in 1900. Mends them in place."""
    first_year = 1904 if raw.days_from_1904 else 1900
    for at, cells in enumerate(raw.columns):
        listed = cells.tolist()
        kinds = set(map(type, listed))
        if not kinds & {datetime.date, datetime.datetime}:
            continue
        rows = [row for row, cell in enumerate(listed) if isinstance(cell, datetime.date)]
        has_times = datetime.datetime in kinds or _style(xml, at, int(raw.rows[rows[0]])) in _styles_with_hours(archive)
        for row in rows:
            cell = listed[row]
            if type(cell) is datetime.date and (has_times or cell.year <= first_year):
                cells[row] = cell = datetime.datetime.combine(cell, datetime.time())
            if cell.year == first_year and cell.month <= 2:
                cells[row] = cell - datetime.datetime(first_year, 1, 1) + datetime.timedelta(first_year == 1900)


def _style(xml: bytes, column: int, row: int) -> int:
    letters, rest = "", column + 1
    while rest:
        rest, letter = divmod(rest - 1, 26)
        letters = chr(ord("A") + letter) + letters
    at = xml.find(f' r="{letters}{row}"'.encode())
    found = re.search(rb' s="([0-9]{1,9})"', xml[xml.rfind(b"<", 0, at) : xml.find(b">", at)]) if at > 0 else None
    return int(found[1]) if found else 0


def _styles_with_hours(archive: zipfile.ZipFile) -> set[int]:
    from defusedxml.ElementTree import fromstring

    root = fromstring(archive.read("xl/styles.xml"))
    codes = {each.get("numFmtId"): each.get("formatCode", "") for each in root.iterfind("{*}numFmts/{*}numFmt")}
    timed = {_DATE_AND_TIME} | {number for number, code in codes.items() if "h" in _LITERAL.sub("", code).lower()}
    return {at for at, style in enumerate(root.iterfind("{*}cellXfs/{*}xf")) if style.get("numFmtId") in timed}
