"""The loads of a circuit, with the load factor of each one's yearly or daily shape."""

from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np

from feeder.importers.backups import offer_backup
from feeder.importers.draft import Draft, Values
from feeder.importers.opendss.elements import bus_of, conductors_of, each, numbers
from feeder.importers.opendss.script import Script
from feeder.importers.opendss.syntax import Unusable, bare
from feeder.importers.opendss.written import GENERATION
from feeder.tables.problems import InputError

Shape = tuple[float, float, bool]  # its mean and its highest value, and whether they are kW


def read_loads(engine: Any, script: Script, draft: Draft) -> dict[str, frozenset[int]]:
    """Adds the loads. Gives the conductors that each takes."""
    multiplier, value = engine.Solution.LoadMult(), engine.Properties.Value
    idle: list[Values] = []
    weighted, conductors, shapes = [], {}, []
    for name in map("Load.{}".format, each(engine, "Load")):
        kw, kvar, customers, weight = (numbers(engine, key)[0] for key in ("kW", "kvar", "NumCust", "RelWeight"))
        terminal, status = engine.CktElement.BusNames()[0], value("Status").lower()
        factor = multiplier if status == "variable" else 1
        load = {"id": name, "node": bus_of(terminal), "customers": customers}
        load |= {"peak_kw": kw * factor, "peak_kvar": kvar * factor}
        (draft.loads if engine.CktElement.Enabled() else idle).append(load)
        weighted += [load] * (weight != 1)
        conductors[name] = conductors_of(terminal, engine.CktElement.NumPhases())
        if status != "fixed" and (shape := value("Yearly") or value("Daily")):
            shapes.append((load, shape.lower()))
    draft.leave_out("Loads that are disabled", loads=idle)
    _apply_shapes(engine, script, draft, shapes)
    times = "" if multiplier == 1 else f", × LoadMult ({multiplier:g}) unless it is fixed or exempt,"
    draft.assumed.append(f"A load's kW{times} is its peak.")
    if all(load["customers"] == 1 for load in draft.loads):
        message = "the model counts one customer for each Load object, which is OpenDSS's default"
        draft.caveat("customers", message, "Fill in `customers` in the case's loads", draft.loads, "customers")
    message = "these loads have a RelWeight, which is not read: {}"
    draft.caveat("weights", message, "Scale their `customers` if it should count", weighted, "customers")
    for kind, size in GENERATION.items():
        for name in script.written.edits[kind]:
            draft.generation_kw[f"{kind}.{name}"] = 0.0
            with suppress(ValueError):
                draft.generation_kw[f"{kind}.{name}"] = abs(float(script.written.of(kind, name).get(size, 0)))
    _offer_backups(script, draft)
    return conductors


def _offer_backups(script: Script, draft: Draft) -> None:
    """A generator's size is the most kW that it is ever given, since a script sets a standby one to 0.

    A store can give what lies above its reserve, which OpenDSS takes to be 20%.
    """

    def number(text: str | None, otherwise: float = 0.0) -> float:
        with suppress(ValueError):
            return float(bare(text or ""))
        return otherwise

    for kind in ("generator", "storage"):
        for name, edits in script.written.edits[kind].items():
            written = script.written.of(kind, name)
            energy_kwh = number(written.get("kwhrated")) * (1 - number(written.get("%reserve"), 20) / 100)
            most_kw = max((number(value) for key, value, _ in edits if key == "kw"), default=0.0)
            sizes = (number(written.get("kwrated")), energy_kwh) if kind == "storage" else (most_kw, None)
            offer_backup(draft, f"{kind.title()}.{name}", bus_of(written.get("bus1", "")), *sizes)


def _apply_shapes(engine: Any, script: Script, draft: Draft, shapes: list[tuple[Values, str]]) -> None:
    unread = []

    @cache
    def shape_of(name: str) -> Shape | None:
        try:
            return _read_shape(engine, script, name)
        except (engine.DSSException, Unusable, InputError, OSError):
            unread.append(name)
            return None

    draft.load_factors_from = "the mean of its yearly shape, or else of its daily one"
    for load, name in shapes:
        if not (shape := shape_of(name)):
            continue
        mean, highest, is_actual = shape
        scale = highest / load["peak_kw"] if is_actual and load["peak_kw"] else max(highest, 1)
        load["peak_kvar"] *= scale
        load["peak_kw"] = highest if is_actual else load["peak_kw"] * scale
        if mean != highest or highest < 1:  # a constant 1 only holds a shape's place
            load["load_factor"] = max(mean, 0) / (highest if is_actual else scale)
    remedy = "Put their files beside the model, or import with --load-factor"
    draft.warn("these shapes can't be read, so their loads have their own kW and no load factor", unread, remedy)


def _read_shape(engine: Any, script: Script, name: str) -> Shape | None:
    """The engine is given the shape's values only now, and none of the actions that write a file."""
    for key, value, folder in script.written.edits["loadshape"].get(name, ()):
        script.folder = folder
        if key == "action" and not bare(value).lower().startswith("n"):
            continue
        if key in ("qmult", "qmax", "qbase", "mean", "stddev"):
            continue
        given = script.copy(bare(value), binary=key in ("sngfile", "dblfile")) if key.endswith("file") else value
        script.send(f'edit "loadshape.{name}" {key}={script.with_copies(given)}')
    engine.LoadShape.Name(name)
    values, hours = np.array(engine.LoadShape.PMult(), dtype=float), np.array(engine.LoadShape.TimeArray())
    if not np.isfinite(values).all() or values.max(initial=0) <= 0:
        return None
    mean = values.mean()
    if not engine.LoadShape.HrInterval() and len(hours) == len(values) > 1 and hours[-1] > hours[0]:
        mean = np.sum(np.diff(hours) * (values[1:] + values[:-1]) / 2) / (hours[-1] - hours[0])
    return float(mean), float(values.max()), bool(engine.LoadShape.UseActual())
