"""What a report says, on unusual cases and questions."""

import html
import json
import re
from dataclasses import replace

import pytest
from typer.testing import CliRunner

import feederwise as fw
from feederwise.cli import app
from feederwise.report.limits import simulated
from helpers import plus, small_case

OPTIONS = "id,action,target,field,amount,cost,committed\na,scale,M1,repair_h,0.5,100,\nb,scale,M2,failure_rate,0.5,300,"


@pytest.fixture
def written(tmp_path):
    """The page's paragraphs, its slider's stops and its warnings."""

    def write(case, **options):
        warnings = fw.write_report(case, tmp_path / "page.html", **{"years": 0, "time_limit_s": 300} | options)
        page = (tmp_path / "page.html").read_text(encoding="utf-8").split("</main>")[0]
        stops = [stop for data in re.findall(r'>({"stops".*?)</script>', page) for stop in json.loads(data)["stops"]]
        return html.unescape(" ".join(re.findall(r'<p class="wide.*?>(.*?)</p>', page))), stops, warnings

    return write


@pytest.mark.parametrize(
    ("tables", "question", "words"),
    [
        ({"loads": "id,node\nA,n1\nB,n2", "options": OPTIONS}, {}, "at B, are out for 1.3 hours"),
        ({"loads": "id,node\nA,n1", "options": OPTIONS}, {"limits": {"A.outage_h": 0.5}}, "A.outage_h from 0.9 to 0.5"),
        (plus("loads", "C,n2,1,1"), {}, "at B and 1 other load,"),
        ({"branches": "id,from,to,failure_rate,repair_h\nM1,S,n1,0,4\nM2,n1,n2,0,5"}, {}, "No load has a sustained"),
        ({}, {"limits": {"asai": 0.99999, "saidi": 2}}, "breaks the limit on asai. "),
        ({}, {"limits": {"saidi": 1}}, "meets every limit"),
        ({}, {"limits": {"aens_kwh": 1}, "years": 50}, "The limit on aens_kwh is not simulated"),
        ({"options": OPTIONS}, {"limits": {"saidi": 0.01}}, "No plan is recommended"),
        ({"options": OPTIONS}, {"minimize": "saifi", "budget": 300}, "SAIFI from 0.3 to 0.25"),
        ({"options": OPTIONS.replace("0.5", "1")}, {}, "is to buy nothing. The aim is the least SAIDI."),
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


def test_a_plan_that_is_not_proven_says_so(written):
    plan = replace(fw.plan(small_case(options=OPTIONS), budget=100), status="feasible", gap=0.25)
    assert written(plan, years=None)[0].endswith("It is not proven optimal: one up to 25% better may exist.")


def test_the_matrix_command_writes_the_picture(tmp_path):
    CliRunner().invoke(app, ["matrix", "cgei", "--rows", "T16", "--out", str(tmp_path / "m.html")])
    states = re.findall(r'<td class="state (\w+)">', (tmp_path / "m.html").read_text(encoding="utf-8"))
    assert states == fw.matrix(fw.load("cgei"), rows=["T16"]).iloc[0].tolist()
