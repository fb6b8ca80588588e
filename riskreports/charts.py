"""Plotly charts in the product's colours.

Traces are written in Plotly's JSON schema directly: `plotly.graph_objects` validates each
property in Python, which takes longer than the rest of a page. Colours are CSS variables, which
static/charts.js resolves when it draws, so one chart serves the light theme, the dark and print.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl
from markupsafe import Markup
from pydantic_core import to_json

SERIES = tuple(f"var(--series-{index})" for index in range(1, 9))
ACCENT, MUTED, INK = SERIES[0], "var(--series-muted)", "var(--ink)"
GOOD, WARN, BAD = "var(--good)", "var(--warn)", "var(--bad)"

Trace = Mapping[str, Any]
Values = pl.Series | np.ndarray | Sequence[Any]


@dataclass(frozen=True)
class Chart:
    """`description` is read out in place of the picture. `layout` is laid over the theme."""

    description: str
    traces: Sequence[Trace]
    layout: Mapping[str, Any] = field(default_factory=dict)
    height: int = 300

    @property
    def json(self) -> Markup:
        """The figure, safe inside a script element. NaN leaves a gap."""
        figure = {"data": self.traces, "layout": self.layout}
        text = to_json(figure, fallback=_plain, inf_nan_mode="null").decode()
        return Markup(text.replace("<", "\\u003c"))


def line(
    name: str, x: Values, y: Values, colour: str = ACCENT, dash: str = "solid", **more: Any
) -> Trace:
    style = {"color": colour, "dash": dash, "width": 1.6}
    return {"type": "scatter", "mode": "lines", "name": name, "x": x, "y": y, "line": style} | more


def points(
    name: str,
    x: Values,
    y: Values,
    colour: str = ACCENT,
    symbol: str = "circle",
    size: int = 6,
    **more: Any,
) -> Trace:
    marker = {"color": colour, "symbol": symbol, "size": size}
    trace = {"type": "scatter", "mode": "markers", "name": name, "x": x, "y": y, "marker": marker}
    return trace | more


def bars(name: str, x: Values, y: Values, colour: str = ACCENT, **more: Any) -> Trace:
    marker = {"color": colour, "line": {"width": 0}}
    return {"type": "bar", "name": name, "x": x, "y": y, "marker": marker} | more


def axis(title: str, **more: Any) -> dict[str, Any]:
    return {"title": {"text": title}} | more


def percent_axis(title: str, **more: Any) -> dict[str, Any]:
    """An axis that shows fractions as percentages."""
    return axis(title, tickformat=".2~%", hoverformat=".2%") | more


def _plain(value: Any) -> Any:
    """Arrays as lists, cut to the digits that a chart can show."""
    if isinstance(value, np.ndarray):
        value = pl.Series(value)
    if isinstance(value, pl.Series):
        if value.dtype.is_float():
            return value.round_sig_figs(7).to_list()
        return (value.cast(pl.String) if value.dtype.is_temporal() else value).to_list()
    return value.item() if isinstance(value, np.number | np.bool_) else str(value)
