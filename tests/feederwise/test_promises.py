"""What a release offered still works. Never write the stored files again: they stand for those that users have."""

import inspect
import json
import shutil

import pandas as pd
import pytest
import typer
from typer.testing import CliRunner

import feederwise as fw
from feeder.tables.schema import SCHEMAS, SETTINGS
from feederwise.cli import app
from feederwise.cli.plan_arguments import read_budgets
from helpers import ROOT

STORED = ROOT / "tests" / "stored"
# A run of each command that prints JSON, in a copy of the docs' examples.
RUNS = """
evaluate village
explain village hill
matrix village
bottlenecks village
report village --years 0 --out village.html
candidates village --fuse-cost 1000 --automate-cost 12000 --out offered
rank offered
plan offered --limit saidi=3
plan rbts-bus2 --scheme target=3,rate=1000
frontier offered --points 2
schedule offered --budgets 1000,1000 --limit saidi=99
sensitivity offered --budget 1000 --draws 2
compare village offered
reconfigure village
simulate village --years 30 --limit saidi=5 --log log.csv
history log.csv --case village
calibrate village log.csv --out calibrated
mesh vargas2012 --order 2
substation --layout ring --order 2 --out ring
adequacy granda1987
adequacy granda1987 --sweep tie_mw=100:200:100
composite rbts --max-states 200 --method enumeration
faulttree barbosa2008
fmea village
markov barbosa2008
cases
check village
import feeder.geojson --types types.csv --out imported
"""


def names():
    for name in fw.__all__:
        yield f"name {name}"
        public = getattr(fw, name)
        if inspect.isclass(public) and not issubclass(public, Exception):
            members = {*dir(public), *getattr(public, "__dataclass_fields__", ())}
            yield from (f"name {name}.{member}" for member in members if not member.startswith("_"))
        if inspect.isfunction(public) or name in ("Case", "Chain", "FaultTree", "LogFormat", "Scheme", "Storms"):
            for place, each in enumerate(inspect.signature(public).parameters.values()):
                yield f"name {name}({each.name}{'' if each.kind is each.KEYWORD_ONLY else f' at {place}'})"


def flags():
    for name, command in typer.main.get_command(app).commands.items():
        yield from (f"flag {name} {flag}" for each in command.params for flag in (*each.opts, *each.secondary_opts))


def columns():
    for schema in (*SCHEMAS.values(), SETTINGS):
        for column in schema.columns:
            yield from (
                f"column {schema.name}.{column.name}{word}" for word in ("", *(f"={c}" for c in column.choices))
            )


def keys_of(value, path):
    for row in value[:1] if isinstance(value, list) else [value]:
        for key, inner in row.items() if isinstance(row, dict) else ():
            yield f"{path}.{key}"
            yield from keys_of(inner, f"{path}.{key}")


def keys():
    for line in RUNS.strip().splitlines():
        done = CliRunner().invoke(app, [*line.split(), "--json"], catch_exceptions=False)
        assert done.exit_code == 0, (line, done.output)
        parts = {key: None if key == "warnings" else value for key, value in json.loads(done.stdout).items()}
        yield from keys_of(parts, f"key {line.split()[0]}")


@pytest.mark.parametrize("surface", [names, flags, columns, keys])
def test_the_public_surface_is_the_listed_one(surface, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(ROOT / "docs" / "examples", tmp_path / "examples"))
    lines = (STORED / "surface.txt").read_text(encoding="utf-8").splitlines()
    listed, offered = {line for line in lines if line.startswith(surface.__name__[:-1])}, set(surface())
    assert not listed - offered, "a promise is broken"
    assert not offered - listed, "add these to surface.txt, if they are meant to stay for good"


@pytest.mark.parametrize("name", ["format-1", "format-1-projects.xlsx"])
def test_a_stored_plan_still_opens(name):
    path = STORED / name
    stored = (
        pd.read_csv(path / "plan_indices.csv")
        if path.is_dir()
        else pd.read_excel(path, "plan_indices", engine="calamine")
    )
    after = stored.set_index("index")["after"].to_dict()
    assert fw.check(path) == ()
    system = fw.evaluate(fw.load(path)).to_dict()["system"]
    assert {index: system[index] for index in after} == pytest.approx(after)


def with_own(folder, columns, **tables):
    """One line that fails once a year for 4 h, with further columns and tables of the user's."""
    line = {"id": "A", "from": "s", "to": "a", "length_km": 2, "tasa_falla": 1, "repair_h": 4}
    pd.DataFrame([line | columns]).to_csv(folder / "branches.csv", index=False)
    for name, text in ({"loads": "id,node,customers\nL,a,10", "sources": "id,node\nS,s"} | tables).items():
        (folder / f"{name}.csv").write_text(text)
    return fw.evaluate(fw.load(folder))


@pytest.mark.parametrize("name", ["backups", "vertices", "observed", "caveats", "stand_ins"])
def test_a_table_of_the_users_own_may_have_a_name_that_is_now_ours(tmp_path, name):
    found = with_own(tmp_path, {}, **{name: "name,date\nfirst,2020-01-01"})
    assert found.system.saidi == 4
    assert any(each.file == f"{name}.csv" and "not used" in each.message for each in found.warnings)


def test_columns_of_the_users_own_are_not_taken_for_the_thesis_times_in_silence(tmp_path):
    assert with_own(tmp_path, {"TC": 600, "TP": "13.8/0.12", "TL": 60}).system.saidi == 4
    found = with_own(tmp_path, {"TP (min)": 30})
    assert found.system.saidi == 4.5
    assert any(each.column == "TP (min)" and "prepare_h" in each.message for each in found.warnings)


def test_a_blank_budget_is_passed_over_unless_it_is_a_year():
    assert read_budgets(",0,,10") == [0, 10]
    with pytest.raises(fw.InputError, match="not budgets"):
        read_budgets("0,,10", yearly=True)
