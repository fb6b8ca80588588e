"""One file a page. Each names its tables and draws its charts; its template lays them out."""

from idxrisk.dashboard.pages import data, models, overview, portfolio, portfolios, runs, stock

PAGES = (
    overview.PAGE,
    stock.PAGE,
    portfolio.PAGE,
    portfolios.PAGE,
    models.PAGE,
    data.PAGE,
    runs.PAGE,
)
