"""AR with EGARCH, APARCH or FIGARCH variance, refitted each day by the `arch` package."""

from dataclasses import dataclass, replace

import numpy as np

from riskmath.checks import MIN_RETURNS
from riskmath.models.arch_fit import ArchFit, fit_with_arch
from riskmath.models.arma import forecasts_from
from riskmath.models.interface import Forecasts, Request
from riskmath.models.single_fit import as_walk


@dataclass(frozen=True)
class ArchModel:
    """Every fit is cold. The checkpoint is the AR order chosen on the month's first day."""

    volatility: str
    distribution: str = "normal"
    volatility_order: tuple[int, int] = (1, 1)
    ar_orders: tuple[int, ...] = (0, 1, 2)
    criterion: str = "bic"

    def walk(self, request: Request) -> Forecasts:
        months = request.history.dates[: request.stop].astype("datetime64[M]")
        openings = np.maximum(np.searchsorted(months, months), MIN_RETURNS - 1)
        ar = None if request.checkpoint is None else int(request.checkpoint[0])
        out, estimates = Forecasts.blank(request), []
        for row, day in enumerate(range(request.start, request.stop)):
            if ar is None or day <= openings[day]:
                ar = self._best_order(request, min(day, openings[day]))
            fit = self._fit(request, day, ar)
            estimates.append(fit.params if fit else {})
            if fit:
                _fill_row(out, row, fit, request)
            else:
                out.reason[row] = f"the {self.volatility} fit did not converge"
        names = tuple(dict.fromkeys(name for params in estimates for name in params))
        values = [[params.get(name, np.nan) for name in names] for params in estimates]
        return replace(
            out,
            parameter_names=names,
            parameters=np.reshape(values, (request.days, len(names))),
            checkpoint=None if ar is None else np.array([float(ar)]),
        )

    def _best_order(self, request: Request, day: int) -> int:
        if len(self.ar_orders) == 1:
            return self.ar_orders[0]
        fits = filter(None, (self._fit(request, day, ar) for ar in self.ar_orders))
        best = min(fits, key=lambda fit: getattr(fit, self.criterion), default=None)
        return best.ar if best else self.ar_orders[0]

    def _fit(self, request: Request, day: int, ar: int) -> ArchFit | None:
        returns = request.history.returns[max(day + 1 - request.window, 0) : day + 1]
        if np.ptp(returns) == 0:
            return None
        terms = self.volatility, self.distribution, self.volatility_order
        fit = fit_with_arch(returns, (ar, 0), *terms)
        return fit if fit.converged else None


def _fill_row(out: Forecasts, row: int, fit: ArchFit, request: Request) -> None:
    ahead = fit.forecast()
    walk = as_walk(fit, np.array([ahead.mean]), np.array([ahead.sigma]), request.confidences)
    day = forecasts_from(walk, replace(request, stop=request.start + 1))
    for column in ("mean", "sigma", "var", "mvar", "es", "mvar_method"):
        getattr(out, column)[row] = getattr(day, column)[0]
    out.specification[row], out.loglikelihood[row] = fit.specification, fit.loglikelihood
