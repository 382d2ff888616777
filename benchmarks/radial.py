"""The radial engine's speed and memory, beside OpenDSS. Exits 1 if a target is missed. Takes about five minutes."""

import json
import math
import platform
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import opendss_peer
from measure import command, engine, run

import feederwise as fw

MUNOZ = Path(__file__).parents[2] / "shared/reference/munoz-delgado-1080"

# What was measured, the figure, the target, and whether it is met.
Row = tuple[str, str, str, bool]


def against_opendss(folder: Path, model: Path) -> Iterator[Row]:
    opendss_peer.write_model(fw.load(folder), model)
    peer, ours = json.loads(run(opendss_peer.__file__, model).output), engine(folder)
    difference = max(abs(ours["unswitched"][index] / peer[index] - 1) for index in ("saifi", "saidi"))
    yield "SAIFI and SAIDI without switching, relative to OpenDSS's", f"{difference:.0e}", "≤ 1e-9", difference <= 1e-9
    yield (
        "Engine, 100,000 sections",
        f"{ours['seconds']:.3f} s",
        f"≤ RelCalc's {peer['relcalc_s']:.3f} s",
        ours["seconds"] <= peer["relcalc_s"],
    )
    peer_s = peer["load_s"] + peer["solve_s"]
    plain_s, json_s = (command("evaluate", folder, *flags).seconds for flags in ((), ("--json",)))
    yield (
        "`evaluate`, 100,000 sections",
        f"{plain_s:.2f} s, {peer_s / plain_s:.0f} times faster; "
        f"with `--json` {json_s:.2f} s, {peer_s / json_s:.0f} times",
        f"20 times faster than OpenDSS's {peer_s:.0f} s",
        20 * plain_s <= peer_s,
    )


def scaling(shape: str, small: Path, large: Path) -> Iterator[Row]:
    commands = [command("evaluate", folder) for folder in (small, large)]
    engines = [engine(folder)["seconds"] for folder in (small, large)]
    for what, (one, ten) in (("Engine", engines), ("`evaluate`", [each.seconds for each in commands])):
        figure = f"{ten:.2f} s, {ten / one:.1f} times {one:.3f} s"
        yield f"{what}, 1,000,000 sections, {shape}", figure, "≤ 12 times that of 100,000", ten <= 12 * one
    peak_gb = commands[1].peak_gb
    yield f"Memory of `evaluate`, 1,000,000 sections, {shape}", f"{peak_gb:.2f} GB", "≤ 2 GB", peak_gb <= 2


def small_cases() -> Iterator[Row]:
    for arguments in (("evaluate", "cgei"), ("plan", "cgei", "--limit", "L22.outage_h=2.5")):
        seconds = command(*arguments, repeats=5).seconds
        yield f"`{' '.join(arguments[:2])}`, start-up included", f"{seconds:.2f} s", "about 1 s", seconds <= 1.25
    if not MUNOZ.is_dir():
        print(f"Skipped the case with a time for each device: {MUNOZ} is absent", file=sys.stderr)
        return
    ours, whole_s = engine(MUNOZ), command("evaluate", MUNOZ, repeats=5).seconds
    right = math.isclose(ours["system"]["saidi"], 1.127477, abs_tol=1e-6)
    figure = f"engine {ours['seconds']:.3f} s, command {whole_s:.2f} s"
    yield "1,080 nodes, a time for each device", figure, "< 1 s", right and whole_s < 1


def measure_all(scratch: Path) -> Iterator[Row]:
    yield from small_cases()
    for shape, chain in (("feeders", False), ("one chain", True)):
        small, large = (scratch / f"{shape}-{sections}" for sections in ("small", "large"))
        for folder, sections in ((small, 100_000), (large, 1_000_000)):
            # In a process of its own, since a child's peak memory starts from its parent's.
            run("-c", f"import feederwise as fw; fw.generate({sections}, chain={chain}).save({str(folder)!r})")
        if not chain:
            yield from against_opendss(small, scratch / "model.dss")
        yield from scaling(shape, small, large)


def main() -> int:
    print(f"Python {platform.python_version()} on {platform.machine()}\n")
    print("| what | measured | target | met |\n| --- | --- | --- | --- |")
    all_met = True
    with tempfile.TemporaryDirectory() as scratch:
        for what, figure, target, met in measure_all(Path(scratch)):
            print(f"| {what} | {figure} | {target} | {'yes' if met else 'NO'} |", flush=True)
            all_met &= met
    return 0 if all_met else 1


if __name__ == "__main__":
    sys.exit(main())
