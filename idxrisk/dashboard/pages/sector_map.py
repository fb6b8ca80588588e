"""The map of the market: a tile a stock, grouped by sector and coloured by VaR."""

from typing import Any, NamedTuple
from urllib.parse import quote, urlencode

import polars as pl

from riskreports import formats, market_tables
from riskreports.charts import INK, Chart
from riskreports.view import DayView

MAPPED_STOCKS = 150
_HEAT = [[0, "var(--heat-low)"], [0.5, "var(--heat-mid)"], [1, "var(--heat-high)"]]
_STOCK_HOVER = (
    "<b>%{label}</b> %{customdata[1]}<br>VaR %{customdata[2]}<br>Day's return %{customdata[3]}"
)


class _Tile(NamedTuple):
    """Named as Plotly's treemap names them, but for the colour."""

    ids: str
    labels: str
    parents: str
    colour: str | float
    values: float = 0
    customdata: tuple[str, ...] = ("", "", "", "")
    hovertemplate: str = "%{label}<extra></extra>"


def sector_map(view: DayView) -> Chart | None:
    """A tile's area is the square root of the value traded, so that the banks leave some room."""
    traded = pl.col("traded_idr").fill_null(pl.min("traded_idr")).fill_null(1).clip(1)
    current = view.rows(market_tables.STOCKS).filter(stale_days=0)
    stocks = current.head(MAPPED_STOCKS).with_columns(
        area=traded.sqrt().round(), fall=1 - (-pl.col("var")).exp()
    )
    if stocks.is_empty():
        return None
    tiles = [
        _Tile("all sectors", "All sectors", "", "var(--surface)"),
        *(
            _Tile(f"sector {name}", name, "all sectors", "var(--surface)")
            for name in stocks["sector"].unique().sort()
        ),
        *(_stock_tile(stock, view) for stock in stocks.iter_rows(named=True)),
    ]
    columns = dict(zip(_Tile._fields, zip(*tiles, strict=True), strict=True))
    marker = {
        "colors": columns.pop("colour"),
        "colorscale": _HEAT,
        "cmin": stocks["fall"].quantile(0.05),
        "cmax": stocks["fall"].quantile(0.88),  # a few wild stocks lie far above
        "line": {"width": 0},
        "pad": {"t": 20, "l": 1, "r": 1, "b": 1},
        "cornerradius": 4,
        "showscale": True,
        "colorbar": {"tickformat": ".1~%", "thickness": 8, "outlinewidth": 0, "xpad": 6, "x": 1},
    }
    trace = columns | {
        "type": "treemap",
        "meta": "links",
        "marker": marker,
        "texttemplate": "<b>%{label}</b><br>%{customdata[2]}",
        "textposition": "middle center",
        "textfont": {"color": INK, "size": 12},
        "tiling": {"pad": 2},
        "pathbar": {"visible": False},
    }
    layout = {"margin": {"l": 0, "r": 52, "t": 0, "b": 0}}
    return Chart("Stocks by sector, coloured by VaR", [trace], layout, height=420)


def _stock_tile(stock: dict[str, Any], view: DayView) -> _Tile:
    query = urlencode({"as_of": view.as_of, "confidence": view.confidence, "model": view.model})
    details = (
        f"/stocks/{quote(stock['ticker'], safe='')}?{query}",
        stock["name"] or "",
        formats.log_loss(stock["var"], 1),
        formats.log_return(stock["log_return"]),
    )
    return _Tile(
        ids=stock["ticker"],
        labels=stock["ticker"],
        parents=f"sector {stock['sector']}",
        colour=round(stock["fall"], 5),
        values=stock["area"],
        customdata=details,
        hovertemplate=f"{_STOCK_HOVER}<extra></extra>",
    )
