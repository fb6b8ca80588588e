"""One file a page. Each names its tables and draws its charts; its template lays them out."""

from idxrisk.dashboard.pages import (
    bonds,
    data,
    holders,
    margin,
    margin_stock,
    models,
    overview,
    portfolio,
    portfolios,
    runs,
    stock,
)

PAGES = (
    overview.PAGE,
    stock.PAGE,
    portfolios.PAGE,  # first, or its downloads would be taken for portfolios' names
    portfolio.PAGE,
    holders.PAGE,
    margin.CALLS_PAGE,
    margin.FIRM_PAGE,
    margin_stock.PAGE,
    bonds.LIST_PAGE,
    bonds.PAGE,
    models.PAGE,
    data.PAGE,
    runs.PAGE,
)
