"""Fits the calibrated model's function of a stock's state, and writes its weights into the code.

`--home` has the whole exchange's prices, dividends and listings. Only the stocks whose ticker has
an even CRC-32 are used, up to `LAST_DAY`; benchmarks.calibration reports the other stocks and days.
"""

import argparse
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize

from riskmath.arrays import Floats
from riskmath.checks import tail_probabilities
from riskmath.kernel.walk import Walk
from riskmath.models.calibrated import weights
from riskmath.models.calibrated.blend import blend_forecasts
from riskmath.models.calibrated.model import fit_garch, volatility_of
from riskmath.models.calibrated.state import LEARNED_CONFIDENCES, state_of
from riskmath.models.interface import Request
from schemas.home import Home
from schemas.settings import load_settings
from tasks.forecasts.histories import load_histories
from tasks.forecasts.limits import load_limits
from tasks.forecasts.tickers import known_tickers
from warehouse.reader import open_snapshot

LAST_DAY = date(2024, 6, 30)
NODES, STARTS, ITERATIONS = 8, 3, 200
DECAY = 5e-4
"""The penalty on the squares of the weights."""
SHRINKAGE = 0.85
"""The share of the fitted effect that is kept, since other years bear out less than all of it."""
SMOOTHING = 0.03
"""Rounds the corner of the pinball loss, in units of the figure."""
TYPICAL_LOSS = (0.07, 0.015)
"""About the pinball loss at each confidence, in those units, so that both count alike."""
CLOSES_ALONE = 6
"""One stock in this many is used again without its highs, lows and volumes."""
TIGHT_LIMIT_ENDED = np.datetime64("2023-06-05")


class Examples(NamedTuple):
    """The last axis is the day. Losses are in units of the blend's figure, one row a confidence."""

    state: Floats
    blend: Floats
    floor: Floats
    cap: Floats
    loss: Floats
    weight: Floats


def is_fitted_on(ticker: str) -> bool:
    return zlib.crc32(ticker.encode()) % 2 == 0


def requests_of(home: Home) -> Iterator[Request]:
    """Every day but the last, whose outcome is not in."""
    rules = load_settings(home).exchange
    with open_snapshot(home) as warehouse:
        tickers = list(filter(is_fitted_on, known_tickers(warehouse, None)))
        histories = load_histories(warehouse, tickers, LAST_DAY, rules)
        limits = load_limits(warehouse, tickers, rules)
    for ticker, history in histories.items():
        if days := len(history.dates) - 1:
            yield Request(history, 0, days, LEARNED_CONFIDENCES, limits=limits[ticker])


def examples_of(fits: Iterable[tuple[Request, Walk]]) -> tuple[list[str], Examples]:
    parts = []
    for number, (request, garch) in enumerate(fits):
        parts.append(_examples(request, garch))
        if number % CLOSES_ALONE == 0:
            unknown = np.full(len(request.history.dates), np.nan)
            closes = replace(request.history, high=unknown, low=unknown, volume=unknown)
            parts.append(_examples(replace(request, history=closes), garch))
    columns = zip(*(examples for _, examples in parts), strict=True)
    return parts[0][0], Examples(*(np.hstack(column).astype(np.float32) for column in columns))


def _examples(request: Request, garch: Walk) -> tuple[list[str], Examples]:
    history, days = request.history, slice(request.stop)
    blend = blend_forecasts(request, volatility_of(request), garch)
    state, floor, cap = state_of(request, blend), request.floor, request.cap(1)
    unit = np.clip(blend.var.T, floor, cap)
    # Liquid stocks, wide limits and rare states are few among the days, and matter the most.
    is_liquid = np.median(history.close * history.volume) > 1e9
    is_rare = (history.returns[days] > np.log(1.15)) | (state["pause"] > 0.5)
    weight = (1 + is_liquid) * (1 + (history.dates[days] >= TIGHT_LIMIT_ENDED)) * (1 + 5 * is_rare)
    losses = blend.var.T, floor, cap, -history.returns[1 : request.stop + 1]
    columns = np.array([*state.values()]), *(loss / unit for loss in losses), weight
    return list(state), Examples(*(column[..., cap > floor] for column in columns))


def learn(examples: Examples) -> tuple[Floats, Floats]:
    """The weights with the least pinball loss of the figure after its floor and cap."""
    state, blend, floor, cap, loss, weight = examples
    p = tail_probabilities(LEARNED_CONFIDENCES)[:, None].astype(np.float32)
    weight = np.outer(np.reciprocal(TYPICAL_LOSS), weight / weight.sum()).astype(np.float32)

    def layers(flat: NDArray[np.floating]) -> tuple[Floats, Floats]:
        hidden, output = np.split(flat, [NODES * len(state)])
        return hidden.reshape(NODES, -1), output.reshape(-1, NODES)

    def objective(flat: Floats) -> tuple[float, Floats]:
        hidden, output = layers(flat.astype(np.float32))
        nodes = np.maximum(hidden @ state, 0)
        free = blend * np.exp(np.clip(output @ nodes, -3, 3))
        figure = np.clip(free, floor, cap)
        excess = loss - figure
        size = np.sqrt(excess**2 + SMOOTHING**2)
        pinball = (weight * ((size + excess) / 2 - p * excess)).sum(dtype=float)
        slope = weight * (p - (excess / size + 1) / 2) * free * (figure == free)
        slopes = ((output.T @ slope) * (nodes > 0)) @ state.T, slope @ nodes.T
        gradient = np.concatenate([each.ravel() for each in slopes])
        return pinball + DECAY * flat @ flat, gradient + 2 * DECAY * flat

    spread = np.repeat([0.4, 0.05], [NODES * len(state), NODES * len(p)])
    starts = np.random.default_rng(0).normal(0, spread, (STARTS, len(spread)))
    options = {"maxiter": ITERATIONS, "maxcor": 30}
    fits = [minimize(objective, x, jac=True, method="L-BFGS-B", options=options) for x in starts]
    hidden, output = layers(min(fits, key=lambda fit: fit.fun).x)
    return hidden, SHRINKAGE * output


def write(names: list[str], hidden: Floats, output: Floats) -> None:
    def row(values: Floats) -> str:
        return str(tuple((values.round(2) + 0.0).tolist()))

    lines = [
        '"""Written by benchmarks/learn_state.py. Each column is one node of the hidden layer."""',
        "\nHIDDEN = {",
        *(f'    "{name}": {row(values)},' for name, values in zip(names, hidden.T, strict=True)),
        "}\nOUTPUT = (",
        *(f"    {row(values)}," for values in output),
        ")\n",
    ]
    Path(weights.__file__).write_text("\n".join(lines))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--home", type=Path, required=True)
    requests = requests_of(Home.locate(parser.parse_args().home))
    names, examples = examples_of((request, fit_garch(request)) for request in requests)
    write(names, *learn(examples))
    print(f"Fitted on {len(examples.weight):,} days and wrote {weights.__file__}.")
    print("Raise the revision of Calibrated, and bring docs/reference/calibrated.md up to date.")


if __name__ == "__main__":
    main()
