"""What does not join up, as a layer that the user can open beside their own and mend."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from feeder.importers.draft import Branch, Draft, Values
from feeder.importers.result import UNJOINED_FILE, Import, finish
from feeder.maps.files import MapLayer, geojson
from feeder.maps.geometry import Geometry
from feeder.tables.problems import Problem

_UNFED = "no source feeds it"


@dataclass
class Unjoined:
    rows: list[Values] = field(default_factory=list)
    geometries: list[Geometry] = field(default_factory=list)

    def add(self, name: str, kind: str, problem: str, geometry: Geometry, **figures: Any) -> None:
        self.rows.append({"id": name, "kind": kind, "problem": problem, **figures})
        self.geometries.append(geometry)

    def add_branch(self, branch: Branch, problem: str) -> None:
        route = [] if branch.route is None else [branch.route]
        self.add(branch.id, branch.kind, problem, route, length_km=branch.values.get("length_km"))

    def finish(self, draft: Draft, **options: Any) -> Import:
        """`result.finish`, with a layer of all that it drops for want of a connection."""
        lines = [b for b in draft.branches if b.kind in ("line", "cable") and b.ends[0] != b.ends[1]]
        rows = [*((load, "load") for load in draft.loads), *((source, "source") for source in draft.sources)]
        places = [draft.nodes.get(row["node"], {}) for row, _ in rows]
        reached = {node for branch in draft.branches for node in branch.ends}
        rows = [(row, kind if kind == "load" or row["node"] not in reached else "") for row, kind in rows]
        result = finish(draft, **options)

        kept = {*map(id, draft.branches), *map(id, draft.loads)}
        for branch in lines:
            if id(branch) not in kept:
                self.add_branch(branch, _UNFED)
        for (row, kind), place in zip(rows, places, strict=True):
            if kind and id(row) not in kept:
                point = [np.array([(place["x"], place["y"])])] if "x" in place else []
                problem = _UNFED if kind == "load" else "it is on no line"
                self.add(row["id"], kind, problem, point, customers=row.get("customers"))
        if not self.rows:
            return result
        figures = pd.DataFrame(self.rows).dropna(axis="columns", how="all")
        counts = ", ".join(f"{kind} {count:,}" for kind, count in figures["kind"].value_counts(sort=False).items())
        remedy = f"Open {UNJOINED_FILE}, which is saved with the case, beside your layers. Mend them, and import again"
        warning = Problem(f"some features do not join up, or are copies ({counts})", remedy, "warning", draft.file)
        # It stays in the layers' own coordinates, since those are what is to be mended.
        system = (
            {"crs": {"type": "name", "properties": {"name": draft.settings["crs"]}}} if "crs" in draft.settings else {}
        )
        layer = geojson([MapLayer("unjoined", figures, self.geometries)], **system)
        return replace(result, warnings=(*result.warnings, warning), _unjoined=layer)
