"""Reads the needed rows and columns of a filing's layers, in batches, since a large utility has millions of rows."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from feeder.arrays import Ints
from feeder.importers.gis.datasets import Layer, layer_names
from feeder.importers.gis.features import system_of
from feeder.tables.parsing.cells import as_text
from feeder.tables.problems import InputError, Problem, refusal

_BATCH = 200_000
_MONTHS = [f"{month:02}" for month in range(1, 13)]

# Today's names of layers and fields, with those of other years.
_LAYERS = {"UNTRMT": ("UNTRD",), "UCBT_TAB": ("UCBT",), "UCMT_TAB": ("UCMT",)}
_FIELDS = {"PAC_INI": ("PAC",), "UNI_TR_MT": ("UNI_TR_D",)}
_YEARLY = ("ENE", "FIC", "DIC")  # read as the sum of their twelve months
_NUMBERS = ("COMP", "TLCD", "TEN_LIN_SE", *_YEARLY)


def is_filing(path: Path) -> bool:
    names = layer_names(path)
    return "SSDMT" in names and bool(names & {"CTMT", "UNSEMT"})


class Filing:
    """A field is asked for by today's name, with `?` after it if a filing may lack it. It is then blank."""

    def __init__(self, layers: Sequence[Layer], file: str) -> None:
        self.file = file
        self._layers = {layer.name.upper(): layer for layer in layers}
        if sum(layer.name.upper() == "SSDMT" for layer in layers) > 1:
            raise refusal("there are several filings here", "Name one of them", file=file)

    def system(self) -> str:
        return system_of(self._layer("SSDMT"))

    def has(self, name: str) -> bool:
        return any(each in self._layers for each in (name, *_LAYERS.get(name, ())))

    def where(self, name: str, fields: str, keep: Callable[[pd.DataFrame], pd.Series]) -> Ints:
        """The numbers of the rows to keep, judged by these fields alone."""
        found = [batch.index[keep(batch)].to_numpy() for batch in self.batches(name, fields)]
        return np.concatenate([np.arange(0), *found])

    def rows(self, name: str, fields: str, numbers: Ints | None = None, shapes: bool = False) -> pd.DataFrame:
        found = list(self.batches(name, fields, numbers, shapes))
        return pd.concat(found) if found else pd.DataFrame(columns=[*fields.replace("?", "").split(), "shape"])

    def batches(
        self, name: str, fields: str, numbers: Ints | None = None, shapes: bool = False
    ) -> Iterator[pd.DataFrame]:
        """All rows, or those with these numbers. With `shapes`, the column `shape` has their WKB."""
        layer = self._layer(name)
        count = layer.info["features"] if numbers is None else len(numbers)
        own = _own_fields(layer, fields) if count else {}  # an empty layer may list no fields
        for start in range(0, count, _BATCH):
            choice = {"skip_features": start, "max_features": _BATCH}
            rows = layer.read(
                columns=[field for names in own.values() for field in names],
                read_geometry=shapes,
                **(choice if numbers is None else {"fids": numbers[start : start + _BATCH]}),
            )
            frame = rows.attributes.set_axis(rows.numbers)
            columns = {field: _column(frame[names], field, layer.file) for field, names in own.items()}
            yield pd.DataFrame(columns | ({"shape": rows.shapes} if shapes else {}), frame.index)

    def _layer(self, name: str) -> Layer:
        for each in (name, *_LAYERS.get(name, ())):
            if each in self._layers:
                return self._layers[each]
        raise refusal(
            f"the filing lacks the layer {name}", "Use the whole filing, as ANEEL publishes it", file=self.file
        )


def _own_fields(layer: Layer, fields: str) -> dict[str, list[str]]:
    """For each field that is asked for, the layer's own."""
    present = {name.upper(): name for name in layer.info["fields"]}
    found = {}
    for asked in fields.split():
        field = asked.removesuffix("?")
        months = [[f"{field}_{month}" for month in _MONTHS]] if field in _YEARLY else []
        ways = [*months, *([name] for name in (field, *_FIELDS.get(field, ())))]
        found[field] = next(([present[name] for name in way] for way in ways if set(way) <= present.keys()), [])
        if not found[field] and field == asked:
            message = f"the layer lacks {field}{'_01 to _12' * bool(months)}, so this version of BDGD is not known"
            raise refusal(message, "Use another year's filing", file=layer.file)
    return found


def _column(cells: pd.DataFrame, field: str, file: str) -> np.ndarray:
    if field not in _NUMBERS:
        if not len(cells.columns):
            return np.full(len(cells), "", dtype=object)
        codes, words = pd.factorize(cells.iloc[:, 0].to_numpy(dtype=object))
        return np.append(as_text(words), "")[codes]
    total = np.full(len(cells), 0.0 if len(cells.columns) else np.nan)
    for name, given in cells.items():
        numbers = given
        if given.dtype.kind not in "fiub":
            words = pd.Series(as_text(given.to_numpy(dtype=object)), given.index)
            numbers = pd.to_numeric(words.str.replace(",", "."), errors="coerce")
            for row in given.index[numbers.isna() & (words != "")][:1]:
                problem = Problem("this is not a number", "Correct it", "error", file, int(row), None, name, words[row])
                raise InputError([problem])
        total += np.nan_to_num(numbers.to_numpy(dtype=float))
    return total
