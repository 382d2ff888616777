"""Writes the tables of validation.md: the published figures of the bundled cases against ours. `make docs`."""

import re
from collections.abc import Callable, Iterator
from decimal import Decimal
from functools import cache
from pathlib import Path
from typing import NamedTuple

import pandas as pd

import feederwise as fw

PAGE = Path(__file__).with_name("validation.md")
CASES = PAGE.parents[1] / "cases"
START = "<!-- `make docs` writes the next two sections from the cases. -->"
END = "<!-- The rest is not generated. -->"

NEAR = 0.005


class Figure(NamedTuple):
    case: str
    name: str
    printed: str
    value: float

    @property
    def agrees(self) -> bool:
        """To half a unit in the last printed digit."""
        half = float(Decimal(5).scaleb(Decimal(self.printed).as_tuple().exponent - 1))
        return abs(self.value - float(self.printed)) <= half * 1.000001

    @property
    def differs(self) -> bool:
        return not self.agrees and abs(self.value / float(self.printed) - 1) > NEAR

    def matches(self, pattern: str) -> bool:
        return bool(re.match(pattern, f"{self.case} {self.name}"))

    def cells(self) -> tuple[str, str]:
        """Both values in the same notation, to five digits at most."""
        printed = self.printed if len(self.printed) < 8 else short(float(self.printed), 5)
        return printed, short(self.value, min(len(Decimal(self.printed).as_tuple().digits) + 1, 5))


def short(value: float, digits: int) -> str:
    return re.sub(r"e-0", "e-", f"{value:.{digits - 1}e}") if value < 0.005 else f"{value:.{digits}g}"


def stored(*families: str) -> Iterator[tuple[str, fw.Case, list[dict[str, str]]]]:
    for path in sorted(path for family in families for path in CASES.glob(f"{family}/*/case.toml")):
        rows = pd.read_csv(path.with_name("expected.csv"), dtype=str, keep_default_na=False).to_dict("records")
        yield path.parent.relative_to(CASES).as_posix(), fw.load(path.parent), rows


def radial() -> Iterator[Figure]:
    for name, case, rows in stored("arriagada1994", "billinton-radial", "rbts-bus2"):
        result = fw.evaluate(case)
        for row in rows:
            if (printed := row["value"] if row["origin"] == "published" else row.get("printed")) and not row.get(
                "setting"
            ):
                table = None if row["scope"] == "system" else getattr(result, f"{row['scope']}s")
                value = getattr(result.system, row["index"]) if table is None else table.at[row["id"], row["index"]]
                yield Figure(name, f"{row['id']} {row['index']}".strip(), printed, value)


def meshed() -> Iterator[Figure]:
    for name, case, rows in stored("plaza1985"):
        result = fw.mesh(case, convention="plaza1985")
        tables = {"class": result.classes.query("load == '6'").set_index("cut_class"), "load": result.loads}
        rows.append({"scope": "class", "id": "BSCS", "index": "duration_h", "value": "7.17"})  # no test can ask for it
        for row in rows:
            table = tables[row["scope"]].assign(frequency_per_1000yr=lambda table: 1000 * table["failure_rate"])
            yield Figure(name, f"{row['id']} {row['index']}", row["value"], table.at[row["id"], row["index"]])


def chains_and_cuts() -> Iterator[Figure]:
    mesh, markov = cache(fw.mesh), cache(fw.markov)
    for name, case, rows in stored("vargas2012"):
        for row in rows:
            if not (printed := re.search(r"published (?:as )?([\d.e-]+) \(", row["origin"])):
                continue
            if row["scope"] == "load":
                value = mesh(case).loads.at[row["id"], row["index"]]
            elif hours := re.search(r"at_(\d+)h", row["index"]):
                states = markov(case, times_h=(float(hours[1]),)).states_over_time
                value = states.set_index("id").at[row["id"], "probability"]
            else:
                value = markov(case).states.at[row["id"], "probability"]
            yield Figure(name, f"{row['id']} {row['index']}", printed[1], value)


def generation() -> Iterator[Figure]:
    @cache
    def areas(case: fw.Case, setting: str) -> pd.DataFrame:
        return fw.adequacy(case, settings=dict([setting.split("=")]) if setting else None).areas

    for name, case, rows in stored("rts79", "rbts"):
        for row in (row for row in rows if row["scope"] == "area" and row["published"]):
            figure = f"{row['index']} {row['setting']}".strip()
            yield Figure(name, figure, row["published"], areas(case, row["setting"]).at["system", row["index"]])


def two_areas() -> Iterator[Figure]:
    """From the stored values, to which the tests hold the engine. The thesis's frequencies are for a day."""
    for name, _, rows in stored("granda1987"):
        for row in (row for row in rows if row["published"]):
            value = float(row["value"]) / (365 if row["index"] == "lolf" else 1)
            yield Figure(name, f"{row['name']} {row['index']}", row["published"], value)


def simulated() -> Iterator[Figure]:
    for layout, printed in (("single-bus", "15.3189"), ("main-transfer", "15.3166"), ("double-bus", "9.4835")):
        ens_kwh = fw.faulttree(fw.load(f"barbosa2008/{layout}")).rare_event.ens_kwh
        yield Figure(f"barbosa2008/{layout}", "ens_mwh", printed, ens_kwh / 1000)


STUDIES: tuple[Callable[[], Iterator[Figure]], ...] = (
    radial,
    meshed,
    chains_and_cuts,
    generation,
    two_areas,
    simulated,
)

# Each source: the pattern of its cases, what it tests, and an example with its pattern.
SOURCES = (
    ("Arriagada (1994)", "arriagada", "radial feeders", "SAIDI of `cgei`, h", "arriagada1994/cgei saidi"),
    ("Billinton and Allan", "billinton", "fuses that fail", "ENS of case 4, kWh", r".*case-4\S* (system )?ens_kwh"),
    ("RBTS Bus 2", "rbts-bus2", "radial feeders", "SAIDI of case A, h", "rbts-bus2/case-a saidi"),
    ("Plaza (1985)", "plaza", "a meshed substation", "outages in 1000 years", r"plaza\S* 6 frequency"),
    ("Vargas (2012)", "vargas", "cuts, Markov chains", "cuts of lines alone", "vargas2012/lines-only"),
    ("IEEE RTS-79, RBTS", "rts79|rbts/", "generation", "LOLE of the RTS, days", "rts79/base lole_d$"),
    ("Granda (1987)", "granda", "two areas", "LOLP of example A, assisted", r"\S* ex_A_assisted lolp"),
    ("Barbosa (2008)", "barbosa", "fault trees", "", ""),
)


def north_with_224_mw() -> str:
    """Less capacity is the same as more load."""
    case = fw.load("granda1987/ecuador")
    levels = case.load_levels
    levels.loc[levels["area"] == "north", "load_mw"] += 233.5 - 224
    return short(fw.adequacy(case.replace(load_levels=levels), settings={"round_mw": 1}).areas.at["north", "lolp"], 5)


def causes() -> tuple[tuple[str, str, str, str], ...]:
    """Each: what differs, the pattern of all its figures, that of the one to show, and why. The first match counts."""
    return (
        (
            "Arriagada, section 6.3: λ of the load",
            r"arriagada1994/resources L7 failure_rate",
            "",
            "The printed λ does not follow from the thesis's own states and rates, which give ours.",
        ),
        (
            "the same: its outage time, h",
            r"arriagada1994/resources L7 outage_h",
            "",
            "Likewise. The plan that follows agrees, if its target is taken as 0.165 h below our figure.",
        ),
        (
            "Plaza: duration of the class BSCS, h",
            "plaza",
            "",
            "A misprint or an illegible digit: the probability and frequency in the same row give ours.",
        ),
        (
            "Vargas's headline: outages of substation G in a year",
            "vargas2012/area",
            ".* failure_rate",
            "The thesis sums an incomplete list of cuts. The network has 194. Its simulation lists 56 of them, and "
            "gives 9.4e-4.",
        ),
        (
            "Vargas's chain of 8 states: S2 at 1 h",
            "vargas2012/markov8",
            "",
            "The matrix was applied transposed, so all states but the first are 10, 100 or 1000 times too small.",
        ),
        (
            "Vargas's chain of 6 states: S1 at 1 h",
            "vargas2012/markov6",
            "",
            "Misprints: the printed probabilities do not sum to 1.",
        ),
        (
            "IEEE RTS: LOLE with 15 % uncertainty of load, days",
            "rts79/base lole_d load_uncertainty",
            "",
            "Not known. Preston's independent recomputation of the 1986 paper gives 8.2058, as we do.",
        ),
        (
            "Granda, Table 4.19: LOLP of the south, assisted, with hydro alone",
            r"granda\S* hydro_\w+_assisted",
            r"\S* hydro_south_assisted lolp",
            "Not known. The south alone agrees.",
        ),
        (
            "Granda, Table 4.21: LOLP with a tie of 490 or 600 MW",
            r"granda\S* north_tie(490|600)",
            "",
            "The thesis uses 224 MW, as in the next row, and seems to leave out the loss of both circuits.",
        ),
        (
            "Granda, chapter 4: LOLP of the north, assisted",
            r"granda\S* (hydro_)?north",
            r"\S* north_tie300 lolp",
            "The north has 233.5 MW. The figures need 224 MW, which is the sum of its units with their fractions cut "
            f"off: with that we get {north_with_224_mw()}. Other ties differ by a factor of up to 3.2.",
        ),
        (
            "Granda, Table 4.4: shortfalls a day in two joined RTS areas",
            r"granda\S* rts_assisted",
            "",
            "Not known. LOLP is within 0.01 %.",
        ),
        (
            "Barbosa: ENS of the single bus, MWh",
            "barbosa",
            "",
            "The thesis simulates 1,000 outages, with a standard error of 22 to 33 %. Ours is within that.",
        ),
    )


def table(header: str, rows: list[tuple[object, ...]]) -> list[str]:
    rule = " | ".join("---" for _ in header.split("|"))
    return [f"| {header} |", f"| {rule} |", *("| " + " | ".join(map(str, row)) + " |" for row in rows), ""]


def agreements(figures: list[Figure]) -> list[str]:
    rows = []
    for source, cases, tests, example, pattern in SOURCES:
        own = [figure for figure in figures if figure.matches(cases)]
        same, apart = sum(figure.agrees for figure in own), sum(figure.differs for figure in own)
        shown = next(figure for figure in own if figure.matches(pattern)).cells() if example else ("", "")
        rows.append((source, tests, same, len(own) - same - apart, apart, example, *shown))
    same, apart = sum(figure.agrees for figure in figures), sum(figure.differs for figure in figures)
    states = pd.concat(pd.read_csv(path) for path in CASES.glob("granda1987/*/expected.csv")).dropna(subset="state")
    cells = states["origin"].str.contains("agrees").sum()
    ens_mwh = fw.evaluate(fw.load("cineldi")).system.ens_kwh / 1000
    return [
        "## What agrees",
        "",
        "A figure *agrees* if ours is within half a unit of its last printed digit, and is *near* if within 0.5 %.",
        f"Of {len(figures)} printed figures, {same} agree, {len(figures) - same - apart} are near, and {apart} differ.",
        "",
        *table("source | tests | agree | near | differ | for example | printed | ours", rows),
        "Most near figures come from a table of RBTS Bus 2 that seems to use rounded rates, or from sources that print",
        "more digits than their arithmetic held. The tests also reproduce Arriagada's two plans and two matrices,",
        "but for the row named below; four published ECOST figures for RBTS Bus 2, to the cent;",
        f"and {cells} cells of Granda's tables of states.",
        "",
        f"`cineldi` is a real feeder with real failure data. Its ENS is {ens_mwh:.3f} MWh a year, and the independent",
        "program RELRAD-software gives 4.166.",
        "",
    ]


def disagreements(figures: list[Figure]) -> list[str]:
    left, rows = [figure for figure in figures if figure.differs], []
    for what, pattern, example, cause in causes():
        own = [figure for figure in left if figure.matches(pattern)]
        left = [figure for figure in left if figure not in own]
        rows.append((what, *next(figure for figure in own if figure.matches(example)).cells(), len(own), cause))
    if left:
        raise ValueError(f"these figures differ, and the page gives no cause: {left}")
    feeder = fw.load("arriagada1994/with-tie")
    by_zone = fw.evaluate(feeder.replace(settings={})).system.saidi
    by_default = 1000 * fw.mesh(fw.load("plaza1985/case-b")).system.saifi
    others = [
        (
            "Arriagada's feeder with a tie: row A3 of the state matrix",
            "The printed row contradicts the thesis's own tables of rates and times. We follow the tables.",
        ),
        (
            "the same: SAIDI",
            'It agrees, at 1.56875 h, only with `wait_for_transfer = "section"`. By default all of the faulted zone '
            f"waits for the transfer, which gives {by_zone:.5f} h.",
        ),
        (
            "Plaza's figures",
            "They agree with `--convention plaza1985`. By default a stuck breaker is not counted twice, which gives "
            f"{by_default:.1f} outages in 1000 years. We compare with the thesis's program, "
            "since its sums by hand have slips.",
        ),
        (
            "Granda's tables of states",
            "Eight frequencies in Table 2.6 come from an inexact equation, and four other cells are misprinted or "
            "stale. The load classes of Tables 4.12 and 4.13 do not follow from the daily record; "
            "we use them as printed.",
        ),
        (
            "IEEE RTS, two areas",
            "LOLE is quoted as 0.274 days, on assumptions that we could not see. We get 0.104.",
        ),
        (
            "`cineldi`",
            "SINTEF's own notebook gives an ENS of 3.775 MWh, 9 % below ours. The cause is not known, and we have not "
            "seen the figures of its article.",
        ),
    ]
    return [
        "## What differs, and why",
        "",
        "Each cause has one row, with one of its figures. No author has confirmed these causes.",
        "",
        *table("what | printed | ours | figures | cause", rows),
        "These are not in the counts:",
        "",
        *table("what | how it differs", others),
    ]


def page() -> str:
    text, figures = PAGE.read_text(encoding="utf-8"), [figure for study in STUDIES for figure in study()]
    lines = [text.split(START)[0] + START, "", *agreements(figures), *disagreements(figures), END + text.split(END)[1]]
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
