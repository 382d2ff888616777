"""Imports of real GIS data, copied up to ten times, and maps of the results. `python benchmarks/gis.py [REFERENCE]`."""

import json
import shutil
import sys
import tempfile
import time
from pathlib import Path

from measure import run

ROOT = Path(__file__).parents[1]
COPIES = (1, 3, 10)
MUX, EDENORTE = "bdgd/mux-2024.gdb.zip", "edenorte"

# The fields that name something, and so must differ between copies.
NAMES = {"COD_ID", "NOME", "SUB", "CTMT", "PAC", "PAC_1", "PAC_2", "PAC_INI", "UNI_TR_MT", "bus1", "bus2", "codigo"}
FILING = ("CTMT", "SSDMT", "UNSEMT", "UNREMT", "UNTRMT", "UCBT_tab", "UCMT_tab")


def layers_of(path: Path) -> list[tuple[Path, str]]:
    if path.is_dir():
        return [(file, file.stem) for file in sorted(path.glob("*.shp"))]
    return [(path, name) for name in FILING]


def copy_side_by_side(sample: Path, target: Path, copies: int) -> None:
    import numpy as np
    import pyogrio

    from feeder.maps.geometry import from_wkb, to_wkb

    is_filing = not sample.is_dir()
    step = np.array([0.3 if is_filing else 20_000, 0])
    (folder := target.with_suffix("")).mkdir()
    for file, name in layers_of(sample):
        about, _, shapes, columns = pyogrio.raw.read(file, layer=name)
        fields = about["fields"]
        columns = [
            np.array([f"{cell}-{n}" for n in range(copies) for cell in cells], dtype=object)
            if field in NAMES
            else np.tile(cells, copies)
            for field, cells in zip(fields, columns, strict=True)
        ]
        if shapes is not None:
            moved = [to_wkb([part + n * step for part in from_wkb(each)]) for n in range(copies) for each in shapes]
            shapes = np.array(moved, dtype=object)
        path, driver = (folder / "copies.gdb", "OpenFileGDB") if is_filing else (folder / f"{name}.shp", None)
        kind = {"geometry_type": about["geometry_type"], "crs": about["crs"]}
        pyogrio.raw.write(path, shapes, columns, fields, layer=name, driver=driver, **kind)
    if is_filing:
        shutil.make_archive(str(folder), "zip", folder)


def time_import(path: Path, *feeders: str) -> None:
    """CPU seconds, once the libraries are loaded."""
    import pyogrio
    import pyproj  # noqa: F401
    import scipy.cluster.hierarchy  # noqa: F401

    import feederwise as fw
    from feeder.importers.formats import import_files

    times = [time.process_time()]
    result = import_files([path], feeders=feeders or None)
    times.append(time.process_time())
    evaluation = fw.evaluate(result.case)
    times.append(time.process_time())
    fw.write_map(evaluation, path.with_name(f"map-{len(feeders)}.gpkg"), case=result.case)
    times.append(time.process_time())
    for file, name in layers_of(path):
        pyogrio.raw.read(f"/vsizip/{file}/copies.gdb" if file.suffix == ".zip" else file, layer=name)
    seconds = [times[1] - times[0], times[3] - times[2], time.process_time() - times[3]]
    print(json.dumps([result.summary["branches"], result.summary["customers"], *seconds]))


def whole_study(filing: Path, folder: Path) -> None:
    """The commands of docs/bdgd.md."""
    costs, budget = ("--automate-cost", 10_000, "--recloser-cost", 25_000), ("--budget", 100_000)
    runs = [
        run("-m", "feederwise", *arguments, "--out", folder / out)
        for *arguments, out in (
            ("import", filing, "mux"),
            ("calibrate", folder / "mux", "tuned"),
            ("candidates", folder / "tuned", *costs, "offered"),
            ("plan", folder / "offered", *budget, "plan.gpkg"),
            ("report", folder / "offered", *budget, "mux.html"),
        )
    ]
    print(f"\nMux, from its zip to a map and a report: {sum(each.seconds for each in runs):.0f} s elapsed.")


def main(reference: Path) -> None:
    if not (reference / MUX).exists():
        print(f"The GIS samples are left out, since {reference / MUX} is not there.", file=sys.stderr)
        return
    print("| sample | branches | customers | import | map | memory | pyogrio, reading only |\n" + "| --- " * 7 + "|")
    with tempfile.TemporaryDirectory() as scratch:
        for label, sample, suffix in (("Mux", MUX, ".zip"), ("EDENORTE", EDENORTE, "")):
            for copies in COPIES:
                path = Path(scratch) / f"{label}{copies}{suffix}"
                run(__file__, "copy", reference / sample, path, copies)
                choices = {"": ()} | ({", one feeder": ("TJB15-0",)} if sample == MUX and copies == COPIES[-1] else {})
                for words, feeders in choices.items():
                    done = run(__file__, "time", path, *feeders)
                    branches, customers, ours, mapped, peer = json.loads(done.output)
                    cells = f"{branches:,} | {customers:,.0f} | {ours:.1f} s | {mapped:.1f} s | {done.peak_gb:.2f} GB"
                    print(f"| {label} × {copies}{words} | {cells} | {peer:.1f} s |", flush=True)
        whole_study(reference / MUX, Path(scratch))


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["copy", sample, target, copies]:
            copy_side_by_side(Path(sample), Path(target), int(copies))
        case ["time", path, *feeders]:
            time_import(Path(path), *feeders)
        case given:
            main(Path(given[0]) if given else ROOT.parent / "shared" / "reference")
