"""The report's charts, as data. The page lays them out as plain HTML, so that they print whole and need no script.

`figure` gives the same chart in plotly, for `plot()`, in the result's own units. Series differ in line or pattern as
well as in colour.
"""

from __future__ import annotations

import html
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from feederwise.report.units import FigureFormat, figure, percent, roughly, unit_of
from feederwise.words import cell, label

# Okabe and Ito's, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00")
MOST_BARS = 12
_PATTERNS = ("", "/", ".", "x", "\\", "+")
_DASHES = {"solid": "none", "dash": "9 6", "dot": "1 5", "dashdot": "9 5 1 5", "longdash": "16 6"}
_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "cross", "x")
_INK, _GRID = "#1d2733", "#e4e8ed"
_MOST_MARKERS = 60


@dataclass(frozen=True)
class Bars:
    """Level bars, in the series' order from the top. `column` names what they measure, as a result's table does."""

    kind: ClassVar[str] = "bars"
    title: str
    column: str
    series: Mapping[str, pd.Series]
    is_stacked: bool = False
    is_wide: bool = False
    note: str = ""

    def layout(self) -> dict[str, Any]:
        """For each name, its bars: each a list of (series, width in %), with the figure at its end."""
        names = next(iter(self.series.values())).index[:MOST_BARS]
        values = np.nan_to_num([each.to_numpy(dtype=float)[:MOST_BARS] for each in self.series.values()]).T
        totals = values.sum(axis=1) if self.is_stacked else values.ravel()
        unit, rows = unit_of(self.column, totals.tolist()).fitted(totals.tolist()), []
        widths = 100 * values.clip(min=0) / (np.abs(totals).max(initial=0) or 1)
        for name, own, width in zip(names, values.tolist(), widths.round(2).tolist(), strict=True):
            parts = list(enumerate(width))
            bars = [(parts, sum(own))] if self.is_stacked else [([part], own[part[0]]) for part in parts]
            rows.append((cell(name), [(pieces, unit.text(value)) for pieces, value in bars]))
        return {"unit": unit.header, "rows": rows}

    def figure(self) -> Any:
        names = next(iter(self.series.values())).index[:MOST_BARS]
        chart = _figure(self.title, label(self.column), "", len(self.series) > 1)
        for number, (name, every) in enumerate(self.series.items()):
            values = every.head(MOST_BARS).tolist()
            pattern = {"shape": _PATTERNS[number % 6], "fgcolor": "white", "fillmode": "overlay", "solidity": 0.2}
            marker = {"color": COLOURS[number % 6], "pattern": pattern}
            text = None if self.is_stacked else [cell(value) for value in values]
            chart.add_bar(x=values, name=_plain(name), orientation="h", marker=marker, text=text, hoverinfo="x+name")
        places = list(range(len(names)))
        chart.update_traces(y=places, textposition="outside", cliponaxis=False)
        ticks = [_plain(text if len(text) <= 34 else text[:33] + "…") for text in map(cell, names)]
        chart.update_yaxes(tickvals=places, ticktext=ticks, autorange="reversed", showgrid=False, zeroline=False)
        rows = len(names) * (1 if self.is_stacked else 0.3 + 0.7 * len(self.series))
        room = 8 * max((len(text) for bar in chart.data for text in bar.text or ()), default=1) + 12  # for the figures
        mode = "stack" if self.is_stacked else "group"
        return chart.update_layout(barmode=mode, height=max(220, 125 + 24 * rows), margin_r=room)


@dataclass(frozen=True)
class Lines:
    """`x` and `y` name what the axes measure. Each mark is an upright line, with its place and its label."""

    kind: ClassVar[str] = "lines"
    title: str
    x: str
    y: str
    series: Mapping[str, pd.Series]
    marks: Sequence[tuple[float, str]] = ()
    is_log: bool = False
    has_steps: bool = False
    is_wide: bool = False
    name: str = ""
    note: str = ""

    def layout(self) -> dict[str, Any]:
        """Places are in % of the plot, from its left and its top."""
        series = [each.dropna() for each in self.series.values()]
        xs = [float(value) for each in series for value in each.index] + [place for place, _ in self.marks]
        ys = [float(value) for each in series for value in each]
        across = _Axis(unit_of(self.x, xs, is_axis=True), xs, is_log=False)
        up = _Axis(unit_of(self.y, ys, is_axis=True), ys if self.is_log else [*ys, 0.0], self.is_log)
        lines = []
        for number, each in enumerate(series):
            points = [(across.place(x), round(100 - up.place(y), 2)) for x, y in each.items()]
            legs = (
                f"H{x}V{y}" if self.has_steps and at else f"{'L' if at else 'M'}{x} {y}"
                for at, (x, y) in enumerate(points)
            )
            dash = list(_DASHES.values())[number % len(_DASHES)]
            lines.append({"path": "".join(legs), "dash": dash, "dots": points if len(points) <= _MOST_MARKERS else []})
        is_share = self.y == "share of years"
        return {
            "lines": lines,
            "across": across,
            "up": up,
            "levels": [(100 - place, percent(value) if is_share else text) for place, value, text in up.ticks()],
            "marks": [(across.place(place), text) for place, text in self.marks],
        }

    def figure(self) -> Any:
        chart = _figure(self.title, label(self.x), label(self.y), len(self.series) > 1)
        for number, (name, values) in enumerate(self.series.items()):
            line = {"color": COLOURS[number % 6], "dash": list(_DASHES)[number % len(_DASHES)]}
            chart.add_scatter(
                x=values.index.tolist(),
                y=values.tolist(),
                name=_plain(name),
                mode="lines+markers" if len(values) <= _MOST_MARKERS else "lines",
                line=line | {"shape": "hv" if self.has_steps else "linear"},
                marker={"symbol": _SYMBOLS[number % 6], "size": 8},
            )
        for place, text in self.marks:
            chart.add_vline(place, line={"color": _INK, "dash": "dot", "width": 1.5}, annotation_text=text)
        return chart.update_yaxes(type="log", minexponent=3) if self.is_log else chart.update_yaxes(rangemode="tozero")


class _Axis:
    """From one round figure to another, in about five steps. A logarithmic one steps by powers of ten."""

    def __init__(self, unit: FigureFormat, values: list[float], is_log: bool) -> None:
        self.unit, self._is_log = unit, is_log
        scaled = [self._scaled(value) for value in values if math.isfinite(value)] or [0.0]
        low, high = min(scaled), max(scaled)
        rough = ((high - low) or abs(high) or 1.0) / 5
        power = 10.0 ** math.floor(math.log10(rough))
        step = next(power * each for each in (1, 2, 2.5, 5, 10) if power * each >= rough * (1 - 1e-9))
        self._step = float(math.ceil(step)) if is_log else step
        self.low = math.floor(low / self._step + 1e-9) * self._step
        self.high = max(math.ceil(high / self._step - 1e-9) * self._step, self.low + self._step)

    def _scaled(self, value: float) -> float:
        return math.log10(value * self.unit.factor) if self._is_log else value * self.unit.factor

    def place(self, value: float) -> float:
        return round(100 * (self._scaled(value) - self.low) / (self.high - self.low), 2)

    def ticks(self) -> list[tuple[float, float, str]]:
        """Each with its place, its value and its label."""
        count = round((self.high - self.low) / self._step)
        steps = [float(f"{self.low + at * self._step:.10g}") for at in range(count + 1)]
        values = [10**each if self._is_log else each for each in steps]
        texts = [roughly(each, 4) if values[-1] >= 1e7 else figure(each, 6) for each in values]
        return [(round(100 * at / count, 2), values[at], texts[at]) for at in range(count + 1)]


def exceedance(index: str, years: Mapping[str, pd.Series], limits: Sequence[float] = ()) -> Lines:
    """The share of simulated years in which an index was above each value."""
    shares = np.unique(np.append(np.linspace(0, 1, 201), np.geomspace(1e-3, 0.05, 40)))
    shares = shares[shares >= 1 / max(len(values) for values in years.values())]
    curves = {
        name: pd.Series(shares, index=values.quantile(1 - shares, interpolation="higher"))
        for name, values in years.items()
    }
    marks = [(limit, "the limit") for limit in limits]
    return Lines("The chance that a year is worse than…", index, "share of years", curves, marks)


def _figure(title: str, x: str, y: str, has_legend: bool) -> Any:
    import plotly.graph_objects as go

    axis: dict[str, Any] = {
        "gridcolor": _GRID,
        "zerolinecolor": "#9aa5b1",
        "automargin": True,
        "exponentformat": "power",
        "separatethousands": True,
        "minexponent": 9,
        "ticks": "outside",
        "tickcolor": "white",
    }
    return go.Figure(
        layout={
            "template": "none",
            "title": {"text": f"<b>{_plain(title)}</b>", "x": 0, "xref": "container", "font": {"size": 15}},
            "font": {"family": "system-ui, 'Segoe UI', Helvetica, Arial, sans-serif", "size": 13, "color": _INK},
            "xaxis": axis | {"title": {"text": _plain(x), "standoff": 8}},
            "yaxis": axis | {"title": {"text": _plain(y), "standoff": 8}},
            "showlegend": has_legend,
            "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "traceorder": "normal"},
            "margin": {"l": 10, "r": 16, "t": 70 if has_legend else 44, "b": 10},
            "height": 330,
        }
    )


def _plain(text: str) -> str:
    """Plotly reads some tags."""
    return html.escape(text, quote=False)
