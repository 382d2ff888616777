"""Writes the tables of validation.md: each published figure of the bundled cases beside a fresh one. `make docs`."""

import re
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path

import pandas as pd

import feederwise as fw

PAGE = Path(__file__).with_name("validation.md")
CASES = PAGE.parents[1] / "cases"
MARK = "<!-- `make docs` writes the rest from the cases. -->"

NEAR = 0.005

# The case, the figure, its printed value, and the computed one.
Row = tuple[str, str, str, float]


def stored(*families: str) -> Iterator[tuple[str, fw.Case, list[dict[str, str]]]]:
    for path in sorted(path for family in families for path in CASES.glob(f"{family}/*/case.toml")):
        rows = pd.read_csv(path.with_name("expected.csv"), dtype=str, keep_default_na=False).to_dict("records")
        yield path.parent.relative_to(CASES).as_posix(), fw.load(path.parent), rows


def radial() -> Iterator[Row]:
    for name, case, rows in stored("arriagada1994", "rbts-bus2"):
        result = fw.evaluate(case)
        for row in (row for row in rows if row["origin"] == "published" and not row.get("setting")):
            table = None if row["scope"] == "system" else getattr(result, f"{row['scope']}s")
            value = getattr(result.system, row["index"]) if table is None else table.at[row["id"], row["index"]]
            yield name, f"{row['id']} {row['index']}".strip(), row["value"], value


def meshed() -> Iterator[Row]:
    for name, case, rows in stored("plaza1985"):
        result = fw.mesh(case, convention="plaza1985")
        tables = {"class": result.classes.query("load == '6'").set_index("cut_class"), "load": result.loads}
        for row in rows:
            table = tables[row["scope"]].assign(frequency_per_1000yr=lambda table: 1000 * table["failure_rate"])
            yield name, f"{row['id']} {row['index']}", row["value"], table.at[row["id"], row["index"]]


def chains_and_cuts() -> Iterator[Row]:
    for name, case, rows in stored("vargas2012"):
        for row in rows:
            if not (printed := re.search(r"published (?:as )?([\d.e-]+) \(", row["origin"])):
                continue
            if row["scope"] == "load":
                value = fw.mesh(case).loads.at[row["id"], row["index"]]
            elif hours := re.search(r"at_(\d+)h", row["index"]):
                states = fw.markov(case, times_h=[float(hours[1])]).states_over_time
                value = states.set_index("id").at[row["id"], "probability"]
            else:
                value = fw.markov(case).states.at[row["id"], "probability"]
            yield name, f"{row['id']} {row['index']}", printed[1], value


def generation() -> Iterator[Row]:
    for name, case, rows in stored("rts79", "rbts"):
        for row in (row for row in rows if row["scope"] == "area" and row["published"]):
            areas = fw.adequacy(case, settings=dict([row["setting"].split("=")]) if row["setting"] else None).areas
            yield name, f"{row['index']} {row['setting']}".strip(), row["published"], areas.at["system", row["index"]]


def agrees(printed: str, value: float) -> bool:
    """To half a unit in the last printed digit."""
    return abs(value - float(printed)) <= float(Decimal(5).scaleb(Decimal(printed).as_tuple().exponent - 1)) * 1.000001


def section(title: str, remark: str, found: Iterator[Row]) -> list[str]:
    rows = list(found)
    firsts = [row for place, row in enumerate(rows) if [each[0] for each in rows[:place]].count(row[0]) < 3]
    apart = [row for row in rows if not agrees(*row[2:]) and abs(row[3] / float(row[2]) - 1) > NEAR]
    same, shown = sum(agrees(*row[2:]) for row in rows), [row for row in rows if row in firsts or row in apart]
    counts = f"{same} agree, {len(rows) - same - len(apart)} are near, and {len(apart)} differ"
    lines = ["", f"### {title}", "", f"Of {len(rows)} printed figures, {counts}. {remark}".strip(), ""]
    lines += ["| case | figure | printed | computed | differs by |", "| --- | --- | ---: | ---: | ---: |"]
    for name, figure, printed, value in shown:
        digits = min(len(Decimal(printed).as_tuple().digits) + 2, 9)
        difference = "" if agrees(printed, value) else f"{float(f'{100 * (value / float(printed) - 1):.2g}'):+g}%"
        lines.append(f"| `{name}` | {figure} | {printed} | {value:.{digits}g} | {difference} |")
    return lines


def page() -> str:
    lines = [PAGE.read_text(encoding="utf-8").split(MARK)[0] + MARK]
    lines += section("Radial feeders", "Most of the near ones are from a table made with rounded rates.", radial())
    lines += section("A meshed substation", "They are computed with `--convention plaza1985`.", meshed())
    remark = "The thesis's list of cuts is incomplete, and its printed probabilities that differ do not sum to 1."
    lines += section("A transmission area, and Markov chains", remark, chains_and_cuts())
    lines += section("Generation", "Where the 1986 paper differs, Preston's recomputation is near.", generation())
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
