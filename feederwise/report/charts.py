"""The charts of the report, which are also what `plot()` gives. Series differ in line or pattern as well as colour."""

from __future__ import annotations

import html
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from feederwise.words import cell, label

# Okabe and Ito's, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00")
_PATTERNS = ("", "/", ".", "x", "\\", "+")
_DASHES = ("solid", "dash", "dot", "dashdot", "longdash", "longdashdot")
_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "cross", "x")
_INK, _GRID = "#1d2733", "#e4e8ed"
MOST_BARS = 12


def bars(title: str, unit: str, series: Mapping[str, pd.Series], *, stacked: bool = False) -> go.Figure:
    """Level bars, in the series' order from the top."""
    names = next(iter(series.values())).index[:MOST_BARS]
    figure = _figure(title, unit, "", len(series) > 1)
    for number, (name, values) in enumerate(series.items()):
        values = values.head(MOST_BARS)
        marker = {
            "color": COLOURS[number % 6],
            "pattern": {"shape": _PATTERNS[number % 6], "fgcolor": "white", "fillmode": "overlay", "solidity": 0.2},
        }
        text = None if stacked else [cell(value) for value in values.tolist()]
        figure.add_bar(
            x=values.tolist(), name=_plain(name), orientation="h", marker=marker, text=text, hoverinfo="x+name"
        )
    figure.update_traces(y=list(range(len(names))), textposition="outside", cliponaxis=False)
    ticks = [_plain(_short(cell(name))) for name in names]
    figure.update_yaxes(
        tickvals=list(range(len(names))), ticktext=ticks, autorange="reversed", showgrid=False, zeroline=False
    )
    rows = len(names) * (1 if stacked else 0.3 + 0.7 * len(series))
    room = 8 * max((len(text) for bar in figure.data for text in bar.text or ()), default=1) + 12  # for the figures
    return figure.update_layout(
        barmode="stack" if stacked else "group", height=max(220, 125 + 24 * rows), margin_r=room
    )


def lines(
    title: str, x: str, y: str, series: Mapping[str, pd.Series], *, log: bool = False, steps: bool = False
) -> go.Figure:
    figure = _figure(title, x, y, len(series) > 1)
    for number, (name, values) in enumerate(series.items()):
        figure.add_scatter(
            x=[_plain(each) if isinstance(each, str) else each for each in values.index.tolist()],
            y=values.tolist(),
            name=_plain(name),
            mode="lines+markers" if len(values) <= 60 else "lines",
            line={"color": COLOURS[number % 6], "dash": _DASHES[number % 6], "shape": "hv" if steps else "linear"},
            marker={"symbol": _SYMBOLS[number % 6], "size": 8},
        )
    return figure.update_yaxes(type="log", minexponent=3) if log else figure.update_yaxes(rangemode="tozero")


def exceedance(index: str, years: Mapping[str, pd.Series], limits: Iterable[float] = ()) -> go.Figure:
    """The share of simulated years in which an index was above each value."""
    shares = np.unique(np.append(np.linspace(0, 1, 201), np.geomspace(1e-3, 0.05, 40)))
    shares = shares[shares >= 1 / max(len(values) for values in years.values())]
    curves = {
        name: pd.Series(shares, index=values.quantile(1 - shares, interpolation="higher"))
        for name, values in years.items()
    }
    figure = lines("The chance that a year is worse than…", label(index), "share of years", curves)
    for limit in limits:
        figure.add_vline(limit, line={"color": _INK, "dash": "dot", "width": 1.5}, annotation_text=f"limit {limit:g}")
    return figure.update_yaxes(tickformat=".0%", range=[0, 1.03]).update_xaxes(rangemode="tozero")


def _figure(title: str, x: str, y: str, has_legend: bool) -> go.Figure:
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


def _short(text: str) -> str:
    return text if len(text) <= 34 else text[:33] + "…"
