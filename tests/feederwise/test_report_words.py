"""What a report says, on unusual cases and questions."""

import ast
import html
import json
import re
from dataclasses import replace

import pytest
from typer.testing import CliRunner

import feederwise as fw
from feederwise.cli import app
from feederwise.report import units
from feederwise.report.limits import simulated
from feederwise.report.wording import plain
from helpers import ROOT, plus, small_case

OPTIONS = "id,action,target,field,amount,cost,committed\na,scale,M1,repair_h,0.5,100,\nb,scale,M2,failure_rate,0.5,300,"


@pytest.fixture
def written(tmp_path):
    """The page's paragraphs and cells, its slider's stops and its warnings."""

    def write(case, **options):
        warnings = fw.write_report(case, tmp_path / "page.html", **{"years": 0, "time_limit_s": 300} | options)
        page = (tmp_path / "page.html").read_text(encoding="utf-8").split("</main>")[0]
        stops = [stop for data in re.findall(r'>({"stops".*?)</script>', page) for stop in json.loads(data)["stops"]]
        return html.unescape(" ".join(re.findall(r"<(?:p|li|td)\b.*?>(.*?)</", page))), stops, warnings

    return write


@pytest.mark.parametrize(
    ("tables", "question", "words"),
    [
        ({"loads": "id,node\nA,n1\nB,n2", "options": OPTIONS}, {}, "at B, are out for 78 minutes"),
        (
            {"loads": "id,node\nA,n1", "options": OPTIONS},
            {"limits": {"A.outage_h": 0.5}},
            "at load A falls from 54 to 30 minutes a year",
        ),
        (plus("loads", "C,n2,1,1"), {}, "at B and 1 other load,"),
        ({"branches": "id,from,to,failure_rate,repair_h\nM1,S,n1,0,4\nM2,n1,n2,0,5"}, {}, "No load has a sustained"),
        ({}, {"limits": {"asai": 0.99999, "saidi": 2}}, "breaks the limit on the share of the year with supply. "),
        ({}, {"limits": {"saidi": 1}}, "meets every limit"),
        ({}, {"limits": {"aens_kwh": 1}, "years": 50}, "energy not supplied for each customer is not simulated"),
        ({"options": OPTIONS}, {"limits": {"saidi": 0.01}}, "No plan is recommended"),
        ({"options": OPTIONS}, {"minimize": "saifi", "budget": 300}, "from once in 3.3 years to once in 4 years"),
        ({"options": OPTIONS.replace("0.5", "1")}, {}, "Buy nothing. The aim is the least time without supply"),
        ({"options": OPTIONS}, {"budget": 100}, "Whether it pays is not known"),
        ({"options": OPTIONS}, {"budget": 100}, "The case names no currency"),
        # 100 over 20 years at 8 % is 10.19 a year, and it saves 0.2 × 2 h × 150 kW
        ({"options": OPTIONS}, {"budget": 100}, "It pays if a kWh not supplied is worth more than 0.17."),
        ({"options": OPTIONS}, {"budgets": [100, 300]}, "over 2 years, discounted, within each year's budget"),
        ({"options": OPTIONS}, {"budget": 100, "draws": 5}, "Failure rates were drawn 5 times"),
    ],
)
def test_the_page_says(written, tables, question, words):
    assert words in written(small_case(**tables), **question)[0]


def test_a_misspelt_limit_is_refused_even_with_nothing_to_buy(written):
    with pytest.raises(fw.InputError, match="Did you mean 'saidi'"):
        written(small_case(), limits={"sadi": 1})


def test_a_limit_means_the_same_to_the_simulation_as_to_the_plan():
    limits = {"*.saidi": 2, "asai": 0.9999, "saidi": 3, "*.failure_rate": 1, "M1.outage_h": 4}
    followed, left_out = simulated(small_case(), limits)
    assert followed == pytest.approx({"feeder:M1.saidi": 2, "saidi": 0.876, "*.failure_rate": 1})
    assert left_out == ["M1.outage_h"]  # the section, which the simulation would take for the feeder


def test_budgets_run_from_the_committed_work_to_what_can_be_spent(written):
    _, stops, warnings = written(small_case(options=OPTIONS + "\nc,scale,M2,repair_h,0.5,250,yes"), budget=1e7)
    assert (stops[0]["budget"], stops[-1]["budget"], warnings) == (250, 650, ())


def test_a_gap_is_told_in_the_unit_of_the_gain(written):
    plan = fw.plan(small_case(options=OPTIONS), budget=100)
    plan = replace(plan, status="feasible", gap=0.25, bound=0.75 * plan.value)
    text = written(plan, years=None)[0]
    assert text.index("from 60 to 36 minutes a year") < text.index("not proven optimal: it reaches 36 minutes a year")
    assert "none can do better than 27 minutes a year" in text
    assert "within a budget of 100." in text  # without which no claim about other plans would hold


@pytest.mark.parametrize(
    ("price", "headline", "terminal"),
    [
        (1, "Recommended: spend 100 EUR, which pays back in 1.7 years.", "spend 100 EUR\n"),
        # It would pay back in 11 of its 20 years, were there no interest.
        (0.15, "This plan does not pay: it costs 10.2 EUR a year and saves 9 EUR.", "EUR, which does not pay\n"),
    ],
)
def test_only_a_plan_that_pays_is_recommended(written, tmp_path, price, headline, terminal):
    case = small_case({"currency": "EUR", "voll_per_kwh": price}, options=OPTIONS)
    assert written(case, budget=100)[0].count(headline) == 1
    case.save(tmp_path / "case")
    said = CliRunner().invoke(app, ["plan", str(tmp_path / "case"), "--budget", "100"]).stdout
    assert terminal in said
    assert ("pays back in" in said) == headline.startswith("Recommended")


def test_every_kind_of_purchase_is_an_order_of_work_with_its_assumptions(written):
    case = small_case(
        {"patrol_km_per_h": 5},
        branches="id,from,to,failure_rate_per_km,length_km,repair_h\nM1,S,n1,0.1,2,4\nM2,n1,n2,0.1,1.5,5",
        types="id,failure_rate_per_km,placeholder\ncable,0.01,yes",
        options="""id,action,target,type,amount,cost,at,capacity_kw,energy_kwh,start_h,switching_h,committed
            see-M2,add_indicator,M2,,,1,n2,,,,,yes
            B1,add_backup,B1,,,2,n2,60,200,0,,yes
            new-S2,add_source,S2,,,3,n2,,,,1,yes
            bury-M2,change_type,M2,cable,,4,,,,,,yes
            automate-SW,automate,SW,,0.05,5,,,,,,yes""".replace(" ", ""),
    )
    text = written(fw.plan(case, budget=100), years=None)[0]
    notes = dict(re.findall(r"(?<!\xa0)\[(\w)\] (.*?\.)", text))
    for order, note in {
        "New fault indicator on section M2 at node n2": "never to err",
        "New battery of 60 kW and 200 kWh at node n2": "full at every fault",
        "Tie from node n2 to a new source": "never to fail",
        "Rebuild 1.5 km of section M2 as cable": "cable are stand-ins",
        "Remote control for switch SW": "act in 3 minutes",
    }.items():
        letters = re.findall(rf"{order}, feeder M1\xa0\[(.*?)\]", text)[-1].split(",\xa0")
        assert any(note in notes[letter] for letter in letters), order


@pytest.mark.parametrize(
    "question", [{"budget": 1, "budgets": [1]}, {"growth": 0.03}, {"draws": 5, "limits": {"saidi": 1}}, {"draws": 0}]
)
def test_a_question_that_does_not_hold_together_is_refused(written, question):
    with pytest.raises(fw.InputError):
        written(small_case(options=OPTIONS), **question)


def test_figures_are_in_a_readers_units():
    assert units.span("saidi", 0.7656, 0.6452) == "46 to 39 minutes a year"
    assert units.span("saidi", 3.6126, 3.6101) == "3.613 to 3.61 hours a year"
    assert (units.often(0.00149), units.chance(9.363e-05)) == ("once in 670 years", "1 in 11,000")
    assert (units.percent(0.31992), units.percent(0.999913)) == ("32%", "99.9913%")
    assert plain("one up to 31.992% better, or 9.363e-05") == "one up to 32% better, or 0.000094"


def test_no_assumption_of_any_study_keeps_the_name_of_a_setting_or_a_flag():
    """Every whole sentence in the engines' source, with 1 for what is filled in."""
    sentences = []
    for path in (*(ROOT / "feeder").rglob("*.py"), *(ROOT / "optimize").rglob("*.py")):
        if {"tables", "importers"} & set(path.relative_to(ROOT).parts) or path.stem == "candidates":
            continue  # these describe columns, and make a case
        if not re.search("assumptions|notes|remarks", source := path.read_text(encoding="utf-8")):
            continue
        nodes = list(ast.walk(ast.parse(source)))
        inner = {node.value for node in nodes if isinstance(node, ast.Expr)}
        inner |= {part for node in nodes if isinstance(node, ast.JoinedStr) for part in node.values}
        for node in (each for each in nodes if isinstance(each, ast.JoinedStr | ast.Constant) and each not in inner):
            parts = getattr(node, "values", [node])
            text = "".join(str(part.value) if isinstance(part, ast.Constant) else "\0" for part in parts)
            sentences.append(re.sub(r"(?<=[a-z])\0", "", text).replace("\0", "1"))
    sentences = [each for each in sentences if each.endswith(".") and re.search(r"[a-z]_[a-z]|`|--", each)]
    assert len(sentences) > 40
    assert [plain(each) for each in sentences if re.search(r"(?<![:\w])[a-z]+_[a-z]|`|--", plain(each))] == []
    assert (
        plain("Loads do not grow (growth). Not in service: my_unit.") == "Loads do not grow. Not in service: my_unit."
    )


def test_the_matrix_command_writes_the_picture(tmp_path):
    CliRunner().invoke(app, ["matrix", "cgei", "--rows", "T16", "--out", str(tmp_path / "m.html")])
    states = re.findall(r'<td class="state (\w+)">', (tmp_path / "m.html").read_text(encoding="utf-8"))
    assert states == fw.matrix(fw.load("cgei"), rows=["T16"]).iloc[0].tolist()
