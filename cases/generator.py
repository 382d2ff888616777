"""Large networks from a seed, for trials and benchmarks. Their rates and times are plausible, not measured."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from feeder.arrays import Ints, Mask, expand
from feeder.network.case import Case
from feeder.tables.problems import refusal
from feeder.tables.table import Cells

MOST_SECTIONS = 5_000_000
_FEEDERS_OF_SUBSTATION = 6
_MAIN_SECTIONS_PER_TIE = 25
_HEAVIEST_LOADING = 0.8  # of a main line's rating, at the peak


@dataclass(frozen=True)
class _Shape:
    """Section s ends at node s. Each feeder's main line comes first, and then its laterals."""

    feeder: Ints
    upstream: Ints  # −1 at the head of a feeder
    along_main: Ints  # −1 on a lateral
    heads_lateral: Mask
    main_start: Ints  # of each feeder
    main_length: Ints


def generate(
    sections: int,
    *,
    seed: int = 0,
    feeder_sections: int = 300,
    chain: bool = False,
    limits: bool = False,
    impedances: bool = False,
) -> Case:
    """A network of that many closed sections, with breakers, reclosers, switches, fused laterals and ties.

    Args:
        sections: How many are closed.
        seed: The same arguments give the same network.
        feeder_sections: How many each feeder has. Six feeders share a substation.
        chain: Makes one feeder with no laterals, as deep as it is large.
        limits: Gives main lines, ties and substations ratings, which stop some transfers.
        impedances: Has a power flow check the transfers too.

    Returns:
        The case.
    """
    if not 1 <= sections <= MOST_SECTIONS or feeder_sections < 1 or seed < 0:
        remedy = f"Ask for 1 to {MOST_SECTIONS:,} sections, with a seed of 0 or more"
        raise refusal("no such network can be generated", remedy, value=f"{sections} sections, seed {seed}")
    rng = np.random.default_rng(seed)
    shape = _shape(rng, sections, sections if chain else feeder_sections, main_share=1.0 if chain else 0.17)
    node, section = _names("N", sections), _names("L", sections)
    substation = _names("S", shape.feeder[-1] // _FEEDERS_OF_SUBSTATION + 1)
    start = np.where(shape.upstream >= 0, node[shape.upstream], substation[shape.feeder // _FEEDERS_OF_SUBSTATION])
    ties, tie_switches = _ties(rng, shape, node)
    sources = np.append(substation, np.intersect1d(ties["to"], ["neighbour"]))
    branches, devices, loads = (
        _branches(rng, shape, section, start, node),
        _devices(rng, shape, section, start),
        _loads(rng, node),
    )
    supplies = pd.DataFrame({"id": sources, "node": sources})
    settings: dict[str, object] = {"description": f"Generated: {sections:,} sections, seed {seed}"}
    if limits or impedances:
        loads["peak_kw"] = np.round(1.6 * loads["avg_kw"], 1)
        feeder_kw = np.bincount(shape.feeder[pd.Index(node).get_indexer(loads["node"])], loads["peak_kw"])
    if limits:
        rating_kw = np.ceil(feeder_kw.max() / _HEAVIEST_LOADING)
        branches["capacity_kw"], ties["capacity_kw"] = (
            np.where(shape.along_main >= 0, rating_kw, np.nan),
            np.ceil(0.6 * rating_kw),
        )
        supplies["capacity_kw"] = np.ceil(0.8 * _FEEDERS_OF_SUBSTATION * rating_kw)
    if impedances:
        loads["peak_kvar"], settings["nominal_kv"] = np.round(0.3 * loads["peak_kw"], 1), 11
        branches["r_ohm"], branches["x_ohm"] = (np.round(ohm * branches["length_km"], 4) for ohm in (0.25, 0.3))
        ties["r_ohm"], ties["x_ohm"] = 0.1, 0.1
    return Case(
        branches=pd.concat([branches, ties]),
        devices=pd.concat([devices, tie_switches]),
        loads=loads,
        sources=supplies,
        settings=settings,
        name="generated",
    )


def _names(prefix: str, count: int) -> Cells:
    return np.array([f"{prefix}{number}" for number in range(1, count + 1)], dtype=object)


def _shape(rng: np.random.Generator, count: int, feeder_sections: int, main_share: float) -> _Shape:
    section = np.arange(count)
    feeder, position = np.divmod(section, feeder_sections)
    main_start = np.arange(0, count, feeder_sections)
    main_length = np.ceil(np.bincount(feeder) * main_share * rng.uniform(main_share**0.2, 1, len(main_start))).astype(
        int
    )
    on_main = position < main_length[feeder]
    heads_lateral = ~on_main & ((position == main_length[feeder]) | (rng.random(count) < 0.16))
    lateral_start = np.maximum.accumulate(np.where(heads_lateral, section, 0))
    on_lateral = np.maximum(section - rng.geometric(0.7, count), lateral_start)
    tap = main_start[feeder] + rng.integers(main_length[feeder])
    upstream = np.select([position == 0, on_main, heads_lateral], [-1, section - 1, tap], on_lateral)
    return _Shape(feeder, upstream, np.where(on_main, position, -1), heads_lateral, main_start, main_length)


def _branches(rng: np.random.Generator, shape: _Shape, ids: Cells, start: Cells, end: Cells) -> pd.DataFrame:
    on_main = shape.along_main >= 0
    cable = rng.random(len(ids)) < np.where(on_main, 0.25, 0.1)
    return pd.DataFrame(
        {
            "id": ids,
            "from": start,
            "to": end,
            "kind": np.array(["line", "cable"], dtype=object)[cable.astype(int)],
            "length_km": np.round(rng.lognormal(np.where(on_main, -1.6, -2.2), 0.5) + 0.001, 3),
            "failure_rate_per_km": np.select([cable, on_main], [0.03, 0.08], 0.15),
            "locate_h": np.where(cable, 1.0, 0.5),
            "repair_h": np.select([cable, on_main], [10.0, 4.0], 2.5),
            "transfer_h": np.where(on_main, 0.25, 0.0),
            "return_h": np.where(on_main, 0.1, 0.0),
        }
    )


def _devices(rng: np.random.Generator, shape: _Shape, section: Cells, start: Cells) -> pd.DataFrame:
    along, count = shape.along_main, len(section)
    recloser = (along > 0) & (along == shape.main_length[shape.feeder] // 2)
    switch = (along > 0) & (rng.random(count) < 0.2)
    fuse = shape.heads_lateral & (rng.random(count) < 0.9)
    kind = np.select([along == 0, recloser, switch, fuse], [0, 1, 2, 3], -1)
    on = np.flatnonzero(kind >= 0)
    kind = kind[on]
    automated = (kind < 2) | ((kind == 2) & (rng.random(len(on)) < 0.25))
    return pd.DataFrame(
        {
            "id": _names("D", len(on)),
            "branch": section[on],
            "at": start[on],
            "kind": np.array(["breaker", "recloser", "switch", "fuse"], dtype=object)[kind],
            "switching_h": rng.choice([0.5, 1.0], len(on)),
            "remote_h": np.where(automated, 0.05, np.nan),
        }
    )


def _ties(rng: np.random.Generator, shape: _Shape, node: Cells) -> tuple[pd.DataFrame, pd.DataFrame]:
    """From the end of each main line and from points along it, to a nearby feeder or else a neighbouring network."""
    feeders = len(shape.main_start)
    feeder, nth = expand(np.zeros(feeders, dtype=np.intp), 1 + shape.main_length // _MAIN_SECTIONS_PER_TIE)
    length = shape.main_length[feeder]
    near = node[shape.main_start[feeder] + np.where(nth == 0, length - 1, rng.integers(length))]
    other = (feeder + rng.integers(1, max(2, min(feeders, 9)), len(feeder))) % feeders
    far = np.where(other != feeder, node[shape.main_start[other] + rng.integers(shape.main_length[other])], "neighbour")
    ids = _names("T", len(feeder))
    switches = {
        "id": _names("NO", len(ids)),
        "branch": ids,
        "at": near,
        "kind": "switch",
        "switching_h": 1.0,
        "remote_h": np.where(rng.random(len(ids)) < 0.4, 0.05, np.nan),
    }
    return pd.DataFrame({"id": ids, "from": near, "to": far, "kind": "line", "normally_open": True}), pd.DataFrame(
        switches
    )


def _loads(rng: np.random.Generator, node: Cells) -> pd.DataFrame:
    loaded = rng.random(len(node)) < 0.6
    loaded[-1] = True
    customers = np.ceil(rng.lognormal(2.0, 0.9, np.count_nonzero(loaded)))
    avg_kw = np.round(customers * rng.uniform(0.6, 2.0, len(customers)), 1)
    return pd.DataFrame(
        {"id": _names("C", len(customers)), "node": node[loaded], "customers": customers, "avg_kw": avg_kw}
    )
