"""The stages that all models share. Each model also has a stage of its own, in `plan`."""

from tasks import inputs
from tasks.planner import Stage

EVENING = Stage(
    "factor fits and forecasts", 1, (inputs.RETURNS, inputs.PRICES, inputs.BOARDS, inputs.FACTORS)
)
"""All that a daily run fits. Any other fitting forgets it, because its settings may differ."""
OUTCOMES = Stage("outcomes", 1, (inputs.RETURNS,))
