"""How an import grows with the model. `python benchmarks/formats.py [FOLDER OF SAMPLES]`.

Each sample is copied 1, 3 and 10 times under new ids. The figures are the CPU time of the import and what it adds to
the peak of memory, both without start-up.
"""

import json
import re
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from measure import run

from feeder.importers.archives import unpacked
from feeder.importers.formats import import_files

COPIES = (1, 3, 10)
CYME_IDS = {"SectionID", "DeviceNumber", "NetworkID", "NodeID", "FromNodeID", "ToNodeID", "HeadNodeID"}


def copy_cyme(sample: Path, folder: Path, copies: int) -> None:
    for file in sample.glob("[a-z]*.txt"):
        lines, formats, columns = [], {}, []
        for line in file.read_text().splitlines():
            keyword, _, cells = line.partition("=") if re.match(r"\w+=", line) else ("", "", line)
            if keyword.startswith("FORMAT_"):
                formats[keyword.removeprefix("FORMAT_")] = cells.split(",")
                columns = columns if keyword in ("FORMAT_FEEDER", "FORMAT_SUBSTATION") else cells.split(",")
            names = formats.get(keyword, []) if keyword else columns
            if "," not in cells or not CYME_IDS.intersection(names):
                lines.append(line)
                continue
            for copy in range(copies):
                row = zip(names, cells.split(","), strict=False)
                renamed = (f"{cell}#{copy}" if cell and name in CYME_IDS else cell for name, cell in row)
                lines.append(f"{keyword}=" * bool(keyword) + ",".join(renamed))
        (folder / file.name).write_text("\n".join(lines) + "\n\n")


def copy_cim(sample: Path, folder: Path, copies: int) -> None:
    texts = {file.stem: file.read_text() for file in sample.glob("*.xml")}
    for archive in sample.glob("*.zip"):
        with unpacked(archive) as files:
            texts |= {file.stem: file.read_text() for file in files}
    for name, text in texts.items():
        for copy in range(copies):
            renamed = re.sub(r'(="(?:urn:uuid:|#?_)[^"]+|\.name>[^<\n]+)', rf"\g<1>-{copy}", text)
            (folder / f"{name}{copy}.xml").write_text(renamed)


SAMPLES: dict[str, Callable[[Path, Path, int], None]] = {
    **{f"cyme/{name}": copy_cyme for name in ("ieee123", "ieee4", "substation-sb12", "switches", "breakers")},
    **{f"cim/{name}": copy_cim for name in ("ieee123", "maple-node-breaker", "simbench-hvmv")},
}


def measure(path: Path, small: Path) -> None:
    import_files([small])  # loads the libraries
    before, start = _peak_mb(), time.process_time()
    branches = import_files([path]).summary["branches"]
    print(json.dumps({"branches": branches, "seconds": time.process_time() - start, "mb": _peak_mb() - before}))


def _peak_mb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6


def main(samples: Path) -> None:
    print(f"| sample | branches | {' | '.join(f'× {copies}' for copies in COPIES)} |")
    print("| --- " * (2 + len(COPIES)) + "|")
    for name, copy in SAMPLES.items():
        results = []
        for copies in COPIES:
            with tempfile.TemporaryDirectory() as folder:
                copy(samples / name, Path(folder), copies)
                results.append(json.loads(run(__file__, "--measure", folder, samples / "cyme/ieee4").output))
            assert results[-1]["branches"] == copies * results[0]["branches"]
        cells = (f"{result['seconds']:.2f} s, {result['mb']:.0f} MB" for result in results)
        print(f"| {name} | {results[0]['branches']:,} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--measure"]:
        measure(*map(Path, sys.argv[2:]))
    else:
        main(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[2] / "shared" / "reference")
