"""Reading files and importing models. `python benchmarks/importing.py [FOLDER OF OPENDSS FEEDERS]`."""

import json
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import pandas as pd
from measure import run

import feederwise as fw

ROOT = Path(__file__).parents[1]
SECTIONS = 100_000

RELCALC = """
import json, sys
import opendssdirect as dss
dss.Text.Commands(f'Redirect "{sys.argv[1]}"\\nSet ControlMode=off\\nSet MaxIterations=50\\nSolve\\nRelCalc')
dss.Meters.First()
print(json.dumps({"saifi": dss.Meters.SAIFI(), "saidi": dss.Meters.SAIDI()}))
"""


def seconds(work: Callable[[], object], repeats: int = 3) -> str:
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return f"{min(times):.2f} s"


def row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def files(folder: Path) -> None:
    case = fw.generate(SECTIONS)
    plain, spanish, book = folder / "plain", folder / "spanish", folder / "case.xlsx"
    case.save(plain)
    case.save(book)
    spanish.mkdir()
    tables = [file.name for file in plain.glob("*.csv")]
    for name in tables:
        getattr(case, name.removesuffix(".csv")).to_csv(spanish / name, sep=";", decimal=",", index=False)
    assert fw.evaluate(fw.load(spanish)).system == fw.evaluate(fw.load(book)).system == fw.evaluate(case).system

    peers = {
        "CSV": (plain, lambda: [pd.read_csv(plain / name) for name in tables]),
        "CSV with decimal commas": (spanish, lambda: [pd.read_csv(spanish / n, sep=";", decimal=",") for n in tables]),
        "a workbook": (book, lambda: pd.read_excel(book, sheet_name=None, engine="calamine")),
    }
    for form, (path, peer) in peers.items():
        repeats = 1 if path is book else 3
        ours = seconds(lambda path=path: fw.load(path), repeats)
        row(
            f"read and check {SECTIONS:,} sections from {form}", ours, f"pandas, reading only: {seconds(peer, repeats)}"
        )


def layers(folder: Path, side: int = 200) -> None:
    """A comb of streets 50 m apart, each a chain of spans with a load at its end."""

    def feature(kind: str, shape: str, place: list[object]) -> dict[str, object]:
        return {"properties": {"kind": kind}, "geometry": {"type": shape, "coordinates": place}}

    features = [feature("source", "Point", [0, 0]), feature("line", "LineString", [[0, 0], [0, 50 * side]])]
    for north in range(50, 50 * side + 1, 50):
        features += [feature("line", "LineString", [[x, north], [x + 50, north]]) for x in range(0, 50 * side, 50)]
        features.append(feature("load", "Point", [50 * side, north]))
    (path := folder / "comb.geojson").write_text(json.dumps({"features": features}))
    assert fw.import_geojson(path, units="m").summary["loads"] == side
    row(f"import {side**2:,} GeoJSON lines", seconds(lambda: fw.import_geojson(path, units="m"), 1), "")


def ieee8500(models: Path, folder: Path) -> None:
    study = models / "studies" / "ieee8500_fused.dss"
    peer = run("-c", RELCALC, study)
    imported = run("-m", "feederwise", "import", study, "--out", folder / "fused", "--json")
    ours = fw.evaluate(fw.load(folder / "fused"), switching=False).system
    apart = max(abs(getattr(ours, index) / value - 1) for index, value in json.loads(peer.output).items())
    theirs = f"OpenDSS, to RelCalc: {peer.seconds:.1f} s; SAIFI and SAIDI differ by {apart:.0e}"
    row("`import` IEEE 8500 with its fuses", f"{imported.seconds:.1f} s", theirs)

    types = ROOT / "docs" / "examples" / "types.csv"
    fw.import_opendss(models / "8500-Node" / "Master.dss", types=types).save(folder / "ieee8500")
    for name, costs in {"switches": (), "switches and reclosers": ("--recloser-cost", 25_000)}.items():
        offered = folder / name
        run("-m", "feederwise", "candidates", folder / "ieee8500", "--automate-cost", 10_000, *costs, "--out", offered)
        case, start = fw.load(offered), time.perf_counter()
        plan = fw.plan(case, budget=100_000, time_limit_s=60)
        outcome = f"SAIDI {plan.before.saidi:.2f} to {plan.after.saidi:.2f} h, {plan.status}, gap {plan.gap:.2%}"
        what = f"plan IEEE 8500 for 100,000, among {len(case.options):,} {name}"
        row(what, f"{time.perf_counter() - start:.1f} s; {outcome}", "")


def main(models: Path) -> None:
    row("task", "Feederwise", "peer")
    row("---", "---", "---")
    with tempfile.TemporaryDirectory() as folder:
        if models.is_dir():
            ieee8500(models, Path(folder))
        else:
            print(f"IEEE 8500 is left out, since {models} is not there.", file=sys.stderr)
        files(Path(folder))
        layers(Path(folder))


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else ROOT.parent / "shared" / "reference" / "opendss")
