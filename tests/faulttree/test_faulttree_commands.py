"""The commands `faulttree`, `fmea` and `markov`."""

import json

import pytest
from typer.testing import CliRunner

from feederwise.cli import app


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def invoke(line, exit_code=0):
        result = CliRunner().invoke(app, line.split(), catch_exceptions=False)
        assert result.exit_code == exit_code, result.output
        return json.loads(result.stdout) if "--json" in line else result.output

    return invoke


def test_a_tree_goes_out_and_comes_back(run, tmp_path):
    first = run("faulttree barbosa2008/double-bus-and --export t.xml --export t --out result --json")
    assert (first["cut_set_count"], first["cut_sets"][-1]["members"]) == (10, ["bus_insulation", "bus_insulation_2"])
    assert "bus_insulation;bus_insulation_2" in (tmp_path / "result" / "cut_sets.csv").read_text()
    for source in ("t.xml", "t", "t/trees.csv --events t/events.csv"):
        assert run(f"faulttree {source} --out r.xlsx --json")["probability"] == pytest.approx(first["probability"])
    assert run("faulttree t/trees.csv --json")["probability"] is None
    assert "being read" in run("faulttree t --out t", 2)


def test_a_chain_of_elements_is_that_of_its_tree(run):
    of_tree, of_elements = (run(f"markov invented/transformers --crews 1 {more} --json") for more in ("", "--needed 3"))
    assert of_elements["probability"] == pytest.approx(of_tree["probability"])
    assert of_tree["probability"] > 1.1 * run("faulttree invented/transformers --json")["probability"]
    assert "at 24 h" in run("markov invented/transformers --times-h 24 --out chain.xlsx")


def test_a_draft_is_never_overwritten(run):
    drafted = run("fmea rbts-bus2 --draft sheet.xlsx --json")
    assert [row["id"] for row in run("fmea sheet.xlsx --json")["ranking"]] == [row["id"] for row in drafted["ranking"]]
    assert "already" in run("fmea rbts-bus2 --draft sheet.xlsx", 2)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("faulttree missing.xml", "missing.xml: there is no such"),
        ("faulttree cgei", "--load"),
        ("faulttree cgei --load nowhere", "nowhere"),
        ("faulttree cgei --load L22 --top x", "--top can't be used"),
        ("faulttree invented/bay-fmea", "no trees table"),
        ("faulttree barbosa2008/channel --export tree.png", ".svg"),
        ("fmea vargas2012/markov8", "no worksheet table"),
        ("markov vargas2012/markov8 --crews 1", "--crews can't be used"),
        ("markov vargas2012/markov8 --times-h soon", "not numbers"),
        ("markov vargas2012/markov8 --times-h -1", "a time must lie"),
        ("markov invented/transformers --failed T1", "--failed can't be used"),
    ],
)
def test_refusals(run, line, words):
    assert words in run(line, 2)


def test_check_finds_the_problems_of_each_study(run, tmp_path):
    (tmp_path / "trees.csv").write_text("gate,type,inputs\ntop,or,g;a\ng,and,top;b\n")
    (tmp_path / "worksheet.csv").write_text("component,severity\npump,12\n")
    (tmp_path / "transitions.csv").write_text("from_state,to_state\nup,down\n")
    said = run("check .", 2)
    assert [words in said for words in ("top -> g -> top", "not a score", "no rate")] == [True] * 3


def test_a_page_replaces_an_earlier_page_and_nothing_else(run, tmp_path):
    for line, words in (
        ("faulttree barbosa2008/channel", "Minimal cut sets"),  # it has no figures
        ("fmea invented/bay-fmea", "RPN"),
        ("markov vargas2012/markov6", "Markov"),
    ):
        run(f"{line} --out page.html")
        assert words in (tmp_path / "page.html").read_text(encoding="utf-8")
    (tmp_path / "mine.html").write_text("mine")
    assert "there already" in run("faulttree barbosa2008 --export t.svg --out mine.html", 2)
    assert not (tmp_path / "t.svg").exists()
