"""Writes a draft's caveats as the tables `caveats` and `stand_ins`, in which they travel with the case."""

from collections import Counter

from feeder.importers.draft import TEMPORARY, Branch, Draft, DraftDevice, Values
from feeder.tables.problems import name_some

_MOST_NAMED = 4  # `stand_ins` lists them all


def caveat_rows(draft: Draft, types: list[Values]) -> dict[str, list[Values]]:
    """The figures are those that the case has, whether in an element's own row or in its type."""
    held = {"branches": draft.branches, "devices": draft.devices, "loads": draft.loads, "sources": draft.sources}
    table_of = {id(element): table for table, elements in held.items() for element in elements}  # type: ignore[attr-defined]
    of_type = {row["id"]: row for row in types}
    caveats, stand_ins = [], []
    uses: Counter[str] = Counter()
    for caveat in draft.caveats:
        rows = {
            id(element): element.values | {"id": element.id} if isinstance(element, Branch | DraftDevice) else element
            for element in caveat.elements
            if id(element) in table_of
        }
        if caveat.id == TEMPORARY:
            rows = {
                key: row for key, row in rows.items() if not of_type.get(row.get("type"), {}).keys() & caveat.columns
            }
        if caveat.elements and not rows:
            continue
        uses[caveat.id] += 1
        name = caveat.id if uses[caveat.id] == 1 else f"{caveat.id} {uses[caveat.id]}"
        message = caveat.message.replace("{}", name_some((row["id"] for row in rows.values()), _MOST_NAMED))
        caveats.append({"id": name, "message": message, "remedy": caveat.remedy})
        for key, row in rows.items():
            figures = of_type.get(row.get("type"), {}) | row
            place = {"caveat": name, "table": table_of[key], "element": row["id"]}
            stand_ins += [place | {"column": c, "value": figures.get(c)} for c in caveat.columns or ("",)]
    return {"caveats": caveats, "stand_ins": stand_ins}
