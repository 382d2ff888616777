"""The report, driven in a real browser."""

import itertools
import os
import re
import shutil
import subprocess

import numpy as np
import pytest
from playwright.sync_api import sync_playwright
from typer.testing import CliRunner

import feederwise as fw
from feederwise.cli import app
from feederwise.report.drawing import drawing
from helpers import plus, small_case
from random_effects import random_effects
from random_networks import as_case, random_network

CHROMIUM = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
QUIET = ["--disable-gpu", "--disable-background-networking", "--disable-component-update", "--disable-sync"]
STATE_OF_COLOUR = {"#b9c2cb": "N", "#0072b2": "R", "#009e73": "T", "#d55e00": "I", "#5b2a86": "IE"}

# Where a section is on the screen, and the colour of the line that passes through that point.
SPOT = """section => {
    const svg = explorer.diagram.svg, box = svg.getBoundingClientRect(), [x, y] = explorer.diagram.along(section, 0.55);
    const lines = [...svg.querySelectorAll(':scope > path')].map(line => [line, line.cloneNode()]);
    const found = lines.findLast(([line, solid]) => {
        solid.removeAttribute('stroke-dasharray');
        svg.append(solid);
        const isOn = solid.isPointInStroke(new DOMPoint(x, y));
        solid.remove();
        return isOn;
    });
    const scale = box.width / explorer.diagram.width;
    return [box.left + x * scale, box.top + y * scale, found[0].getAttribute('stroke')];
}"""


@pytest.fixture(scope="module")
def browser():
    if CHROMIUM is None:
        assert not os.environ.get("NEEDS_CHROMIUM"), "Chromium is not installed"
        pytest.skip("Chromium is not on the PATH; CHROMIUM may name it")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)


@pytest.fixture
def opened(browser, tmp_path):
    """Opens the report on something. In the end, there must have been no error and no request for anything else."""
    page, trouble = browser.new_page(viewport={"width": 1200, "height": 1000}), []
    page.set_default_timeout(120_000)
    page.on("console", lambda message: trouble.append(message.text) if message.type == "error" else None)
    page.on("pageerror", trouble.append)
    page.on("dialog", trouble.append)
    page.on(
        "request", lambda asked: None if asked.url.startswith((tmp_path.as_uri(), "data:")) else trouble.append(asked)
    )

    def open_report(source, **options):
        (tmp_path / "report.html").unlink(missing_ok=True)
        fw.write_report(source, tmp_path / "report.html", **options)
        page.goto((tmp_path / "report.html").as_uri())
        return page

    yield open_report
    page.close()
    assert trouble == []


def cells(table):
    return table.evaluate(
        "table => [...table.querySelectorAll('tbody tr')].map(r => [...r.cells].map(c => c.textContent))"
    )


def test_a_click_on_a_section_shows_its_row_of_the_matrix(opened):
    case = fw.load("arriagada1994/with-tie")
    page, matrix, ids = opened(case, years=0), fw.matrix(case), fw.evaluate(case).sections.index.tolist()
    page.locator("#explorer .diagram").scroll_into_view_if_needed()
    for failed, row in matrix.iterrows():
        page.mouse.click(*page.evaluate(SPOT, ids.index(failed))[:2])
        assert [STATE_OF_COLOUR[page.evaluate(SPOT, ids.index(each))[2]] for each in row.index] == row.tolist()
        steps = fw.explain(case, f"section:{failed}").steps
        assert [step[2:5] for step in cells(page.locator("#detail"))] == steps[
            ["action", "opens", "closes"]
        ].to_numpy().tolist()
        assert f"1. {steps['opens'].iloc[0]} trips" in page.locator("#explorer .diagram > svg").text_content()
    assert {"R", "T", "I", "IE"} <= set(matrix.to_numpy().ravel())
    assert [row[1:] for row in cells(page.locator(".matrix"))] == matrix.to_numpy().tolist()


@pytest.mark.parametrize(
    ("seed", "effects"), [(3, ()), (8, ()), (2, ("temporary", "equipment")), (5, ("limits", "commands"))]
)
def test_every_state_and_every_load_of_a_random_network(opened, seed, effects):
    case = as_case(random_effects(seed, effects) if effects else random_network(seed))
    page, result = opened(case, years=0), fw.evaluate(case)
    ids = result.sections.index.tolist()
    shown = page.evaluate(
        "ids => ids.map((_, f) => (explorer.fail(f), ids.map((_, s) => explorer.diagram.view.style(s).colour)))", ids
    )
    assert [[STATE_OF_COLOUR[colour] for colour in row] for row in shown] == fw.matrix(
        case, rows=ids, columns=ids
    ).to_numpy().tolist()
    hours = page.evaluate(
        """() => explorer.network.loads.id.map((_, load) => {
            explorer.suffer(load);
            for (let more; !(more = document.querySelector('#detail figure > button')).hidden; ) more.click();
            const rows = [...document.querySelectorAll('#detail tbody tr')];
            return rows.reduce((sum, row) => sum + +row.cells[5].textContent, 0);
        })"""
    )
    assert hours == pytest.approx(result.loads["outage_h"].tolist(), rel=5e-4)  # the page shows four digits


def test_search_zoom_pan_and_sorting(opened):
    page = opened(fw.generate(900), years=0)
    whole = page.evaluate("explorer.diagram.scale")
    page.fill("#find", "c120")
    page.press("#find", "Enter")
    assert page.locator("#detail figcaption").text_content().startswith("What C120 suffers")
    assert page.evaluate("explorer.diagram.scale") > whole
    assert page.evaluate(
        """() => {
            const { diagram, network: { loads } } = explorer, own = diagram.ofFeeder[loads.feeder[diagram.view.load]];
            return own.length > 20 && own.every((section) => diagram.shows(diagram.along(section)));
        }"""
    )
    page.click("#explorer [data-zoom='0']")
    box, before = page.locator("#explorer .diagram > svg").bounding_box(), page.evaluate("explorer.diagram.node(0)")
    page.mouse.move(box["x"] + 300, box["y"] + 100)
    page.mouse.down()
    page.mouse.move(box["x"] + 340, box["y"] + 130)
    page.mouse.up()
    assert np.subtract(page.evaluate("explorer.diagram.node(0)"), before) == pytest.approx([40, 30], abs=1)

    table = page.locator("figure.table").first
    table.get_by_role("button", name="customers").click()
    assert float(cells(table)[0][2]) == fw.generate(900).loads["customers"].max()


@pytest.fixture(scope="module")
def automation():
    return fw.candidates(fw.load("rbts-bus2/case-e"), automate_cost=4700, replace=True).case


def printed(page):
    """The text of each A4 sheet, with single spaces."""
    if not shutil.which("pdftotext"):
        assert not os.environ.get("NEEDS_CHROMIUM"), "poppler is not installed"
        pytest.skip("poppler's pdftotext is not on the PATH")
    done = subprocess.run(
        ["pdftotext", "-layout", "-", "-"], input=page.pdf(format="A4"), capture_output=True, check=True
    )
    sheets = done.stdout.decode().split("\f")[:-1]
    return [[" ".join(line.split()) for line in sheet.splitlines() if line.strip()] for sheet in sheets]


def test_a_plan_that_loses_money_on_the_screen_on_paper_and_on_a_phone(opened, automation):
    page = opened(automation, budget=30_000, years=0, time_limit_s=300, title="Bus 2")
    headline = "This plan does not pay: it costs 2,872 CAD a year and saves 1,735 CAD."
    assert page.locator(".headline").text_content() == headline
    assert "recommended" not in page.locator("main").inner_text().lower()

    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    page.keyboard.press("ArrowRight")
    assert page.locator("#detail figcaption").text_content().startswith("A fault on S1,")
    page.keyboard.press("Escape")

    budgets = cells(page.locator("figure", has_text="Every budget"))
    assert page.locator(".stops button").all_text_contents() == [row[0] for row in budgets]
    assert [float(row[3]) for row in budgets] == sorted((float(row[3]) for row in budgets), reverse=True)
    assert ["28,200", "28,200", "6", "38.7"] in [row[:4] for row in budgets]
    for key, count in (("End", 12), ("Home", 0), ("ArrowRight", 0), ("ArrowRight", 0), ("ArrowRight", 1)):
        page.press("#budget", key)
        assert page.locator("#budgets .diagram > svg circle[r='14']").count() == count
    (bought,) = fw.plan(automation, budget=page.evaluate("slider.stops[slider.input.value].budget")).bought["target"]
    assert f"switch {bought}," in cells(page.locator("#budgets figure").first)[0][1]

    page.set_viewport_size({"width": 360, "height": 700})
    clipped = """() => [...document.querySelectorAll('.table td, .tiles b, .bars b, .plot span, .stops button')]
        .filter((each) => each.getBoundingClientRect().right > innerWidth || each.scrollWidth > each.clientWidth + 1)
        .map((each) => each.textContent)"""
    assert page.evaluate(clipped) == []

    sheets = printed(page)  # from the phone, and with the slider moved
    first, whole = " ".join(sheets[0]), " ".join(itertools.chain(*sheets))
    for words in (
        headline,
        "Remote control for switch D4, feeder S1",
        "from 46 to 39 minutes a year",
        "28,200 2,872 1,735",
    ):
        assert words in first
    assert first.index("What customers gain") < first.index("proven optimal")
    assert "since it is the shorter ones that are removed" in first
    assert sheets[1][0] == "The plan on the map"
    assert "The plan buys remote control for 6 switches" in sheets[1][1]
    assert all(f"Feeder {name}" in " ".join(sheets[1]) for name in fw.evaluate(automation).feeders.index)
    headings = page.locator("h2, h3").all_text_contents()
    for number, sheet in enumerate(sheets, start=1):
        assert re.fullmatch(rf"Bus 2 · \d+ \w+ \d{{4}} Page {number} of {len(sheets)}", sheet[-1])
        assert sheet[-2] not in headings
    assert re.findall(r"Show more|Colour by|Try another|automate-|\de[-+]\d|[a-z]_[a-z]", whole) == []
    assert "the plan's cost" in whole  # which only the frontier's chart says


def test_every_purchase_of_a_long_plan_is_printed_and_page_one_sums_them(opened):
    case = fw.load("rbts-bus2/case-e")
    options = fw.candidates(case, trim_cost_per_km=10, replace=True).case.options.head(16).assign(committed=True)
    plan = fw.plan(case.replace(options=options), budget=1e6)
    page = opened(plan)
    assert page.locator(".headline").text_content().startswith(f"Recommended: spend {plan.cost:,.0f} CAD, which pays")
    first, *rest = (" ".join(sheet) for sheet in printed(page))
    assert len(plan.bought) == 16
    assert f"A cut in the failure rate of {len(plan.bought)} sections, feeders" in first
    assert "How sure that is" in first
    assert [name for name in plan.bought.index if f"({name})" not in " ".join(rest)] == []


def test_the_colours_of_a_map_differ_to_the_colour_blind(opened):
    """By the matrices of Machado, Oliveira and Fernandes (2009) at full severity, and the distance in CIELAB."""
    page = opened(small_case(), years=0)
    visions = [
        np.eye(3),
        [[0.152286, 1.052583, -0.204868], [0.114503, 0.786281, 0.099216], [-0.003882, -0.048116, 1.051998]],
        [[0.367322, 0.860646, -0.227968], [0.280085, 0.672501, 0.047413], [-0.011820, 0.042940, 0.968881]],
        [[1.255528, -0.076749, -0.178779], [-0.078411, 0.930809, 0.147602], [0.004733, 0.691367, 0.303900]],
    ]
    to_xyz = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])
    for styles, vision in itertools.product(page.evaluate("[RAMP, Object.values(STATES)]"), visions):
        rgb = np.array([list(bytes.fromhex(style["colour"][1:])) for style in styles]) / 255
        seen = (np.where(rgb > 0.04045, ((rgb + 0.055) / 1.055) ** 2.4, rgb / 12.92) @ np.transpose(vision)).clip(0, 1)
        x, y, z = np.cbrt(seen @ to_xyz.T / to_xyz.sum(axis=1)).T
        lab = np.transpose([116 * y, 500 * (x - y), 200 * (y - z)])
        assert min(np.linalg.norm(a - b) for a, b in itertools.combinations(lab, 2)) > 15, (styles, vision)


def test_the_slider_opens_on_the_recommended_plan_and_lights_every_kind_of_option(opened):
    case = small_case(
        **plus("branches", "M3,T,t1,0.1,4"),
        sources="id,node,failure_rate,repair_h\nS,S,0.1,2\nT,T,,",
        options="""id,action,target,field,amount,cost,at,to,switching_h,committed
            tie,add_tie,NT,,,500,n2,t1,0.5,yes
            rec,add_recloser,M2,,,200,n2,,0.5,yes
            red,reduce,M3,repair_h,2,100,,,,yes
            src,set,T,repair_h,1,50,,,,yes
            quick,scale,M1,repair_h,0.5,10,,,,
            rare,scale,M2,failure_rate,0.5,10,,,,""".replace(" ", ""),
    )
    page = opened(case, limits={"B.failure_rate": 0.36}, years=0, time_limit_s=300)
    assert page.locator("#budget-summary").text_content().startswith("The plan buys")
    assert sorted(page.locator("#budgets .diagram > svg .badge").all_text_contents()) == list("12345")
    lit = page.evaluate(
        """() => {
            const { litSections, litNodes, ties, added } = slider.diagram.view, { nodes, sections } = slider.network;
            const named = (list) => list.map((node) => nodes[node]);
            return [litSections.map((s) => sections.id[s]), named(litNodes), ties.map(named), added];
        }"""
    )
    assert lit == [["M2", "M3"], ["T"], [["n2", "t1"]], [["rec", "recloser", 1, 1, False]]]


def test_labels_keep_off_the_lines_and_long_ids_hide_no_figure(opened):
    case, long = fw.load("rbts-bus2"), "Ñuñoa_" * 20
    renamed = {
        "devices": case.devices.replace({"CB3": "CB, three"}),
        "loads": case.loads.replace({"id": {"LP12": long}}),
    }
    page = opened(case.replace(**renamed, options=None), years=0)
    page.evaluate("explorer.find('S21')")
    assert "1. CB, three trips" in page.locator("#explorer .diagram > svg").text_content()
    crossed = page.evaluate(
        """() => {
            const { diagram, network } = explorer, shares = Array.from({ length: 61 }, (_, step) => step / 60);
            const points = network.sections.id.flatMap((_, s) => shares.map((share) => diagram.along(s, share)));
            return [...diagram.svg.querySelectorAll('text')].map((text) => {
                const { x, y, width, height } = text.getBBox();
                return points.some(([a, b]) => a > x + 3 && a < x + width - 3 && b > y + 4 && b < y + height - 4);
            });
        }"""
    )
    assert len(crossed) > 60
    assert not any(crossed)
    assert page.locator("figure.table .scroll").first.evaluate("box => box.scrollWidth <= box.clientWidth")


def test_ids_that_hold_html_stay_text(opened):
    names = {
        "M1": "</script><img src=x onerror=alert(1)>",
        "M2": "<b>bold</b>&amp;",
        "A": "<!--<script>",
        "CB": "<svg onload=alert(2)>",
    }
    case = small_case(
        {"description": "<i>x</i>"}, options="id,action,target,field,amount,cost\n<u>o</u>,scale,M1,repair_h,0.5,1"
    )
    case = case.replace(
        name='<h1>"}</style><i>',
        **{table: getattr(case, table).replace(names) for table in ("branches", "devices", "loads", "options")},
    )
    page = opened(case, years=0)
    page.evaluate("explorer.fail(0)")
    text = page.locator("main").inner_text()
    assert [name for name in [*names.values(), "<u>o</u>"] if name not in text] == []
    assert page.locator("main :is(img, u, i:not(.chart :empty), [onload]), header i").count() == 0
    ranked = opened([fw.rank(case.replace(options=case.options.assign(id=names["M2"])))])
    assert names["M2"] in ranked.locator(".bars > span").text_content()


@pytest.mark.slow
def test_the_other_engines_have_their_sections(opened):
    ecuador = fw.load("granda1987")
    results = [
        fw.mesh(fw.load("plaza1985")),
        fw.substation(layouts=["ring", "single-bus"], load_kw=1e4, voll_per_kwh=5),
    ]
    results += [
        fw.faulttree(fw.load("barbosa2008")),
        fw.adequacy(ecuador),
        fw.adequacy_sweep(ecuador, "tie_mw", [200, 300]),
    ]
    page = opened(results)
    assert page.locator("section:has(.chart)").count() == len(results)
    assert page.locator("figure", has_text="The tree").locator("svg, img").count() == 1
    text = page.locator("main").inner_text()
    assert re.findall(r"\de[-+]\d|`|--\w|_kwh?\b|_h\b", text) == []
    cuts = results[0].cuts.sort_values("outage_h", ascending=False, kind="stable")
    shown = cells(page.locator("figure", has_text="Minimal cuts, ranked"))
    assert [row[1] for row in shown] == [", ".join(members) for members in cuts["members"].head(10)]
    assert all(result.plot().data and "<table" in result._repr_html_() for result in results)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("barbosa2008", "The tree"),
        ("plaza1985", "Minimal cuts"),
        ("granda1987", "The area north lives on imports: it has 234 MW of its own for a peak of 346 MW"),
        ("rbts", "Who bears it"),
        ("vargas2012/markov6", "Markov"),
        ("invented/bay-fmea", "RPN"),
    ],
)
def test_a_case_gets_the_studies_that_it_is_made_for(name, words, tmp_path):
    fw.write_report(fw.load(name), tmp_path / "page.html")
    assert words in (tmp_path / "page.html").read_text(encoding="utf-8").split("</main>")[0]


def test_a_one_line_diagram_has_no_two_nodes_in_one_place_and_no_slant():
    case = fw.generate(2500, seed=3)
    drawn = drawing(case, fw.evaluate(case))
    layout = drawn["layouts"]["One-line"]
    assert len(np.unique(np.reshape(layout["nodes"], (-1, 2)), axis=0)) == len(drawn["nodes"])
    x1, y1, x2, y2 = np.delete(np.reshape(layout["sections"], (-1, 4)), drawn["sections"]["tie"], axis=0).T
    assert ((x1 == x2) != (y1 == y2)).all()


def test_only_an_earlier_report_is_replaced(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.html").write_text("<p>mine")
    commands = [
        ("evaluate", "a.html"),
        ("report", "a.html"),
        ("report", "mine.html"),
        ("evaluate", "mine.html"),
        ("report", "a.txt"),
    ]
    codes = [
        CliRunner().invoke(app, [name, "billinton-radial", "--out", out], catch_exceptions=False).exit_code
        for name, out in commands
    ]
    assert codes == [0, 0, 2, 2, 2]
    assert (tmp_path / "mine.html").read_text() == "<p>mine"


def test_notebook_tables_escape_text_and_the_main_results_have_charts():
    case = small_case(
        loads="id,node,customers\n<b>A,n1,3", options="id,action,target,field,amount,cost\no,scale,M1,repair_h,0.5,1"
    )
    assert "&lt;b&gt;A" in fw.evaluate(case)._repr_html_()
    assert list(fw.frontier(case, budgets=[0, 1]).plot().data[0].y) == pytest.approx([0.9, 0.5])
    for result in (fw.evaluate(case), fw.plan(case, budget=1), fw.simulate(case, years=50), fw.compare([case, case])):
        assert len(result.plot().data[0].x)
    with pytest.raises(TypeError, match="no chart"):
        fw.explain(case, "M1").plot()
