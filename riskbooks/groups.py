"""The risk of several portfolios taken as one."""

import numpy as np
import polars as pl
from scipy import sparse

from riskbooks.book import Book
from riskbooks.measures.exposures import Exposures, exposures
from riskbooks.measures.risk import RISK, confidences, risk_of


def joint_risk(book: Book) -> pl.DataFrame:
    """Return the one-day confidence, var_idr and es_idr of all the book's positions together.

    The group's correction is the average of its portfolios', weighted by their VaRs. So a group
    of one has that portfolio's own figures.
    """
    held, wanted = book.once(exposures), confidences(book)
    own = book.figures(RISK).with_columns(pl.col("confidence").cast(pl.Float64).round(4))
    average = (pl.col("level") * pl.col("var_idr")).sum() / pl.sum("var_idr")
    learnt = dict(own.group_by("confidence").agg(average.fill_nan(0)).iter_rows())
    matrix = sparse.csr_array(held.matrix.sum(axis=0)[None])
    levels = np.array([[learnt.get(confidence, 0.0) for confidence in wanted]])
    risk = risk_of(book, Exposures(held.tickers, matrix, held.entry[:0]), levels)
    figures = {"confidence": wanted, "var_idr": np.ceil(risk.var[0]), "es_idr": np.ceil(risk.es[0])}
    shared = book.market.settings.forecasts.confidences
    return pl.DataFrame(figures).filter(pl.col("confidence").is_in(shared))
