"""When a stock raises an alert. Where alerts go is secret, so it is not a setting."""

from pydantic import Field

from schemas.settings.forecasts import Confidence
from schemas.settings.section import Section


class AlertSettings(Section):
    model: str = Field("calibrated", description="The model whose forecasts are watched.")
    confidence: Confidence | None = Field(
        None,
        examples=[0.99],
        description="The confidence that is watched; without it, the highest that is forecast.",
    )
    var_jump: float = Field(
        0.5, gt=0, description="A day's rise in VaR that raises an alert; 0.5 is a rise by half."
    )
    tickers: tuple[str, ...] = Field((), description="The stocks that are watched; [] is all.")
    muted: tuple[str, ...] = Field(
        (), description='Rules whose alerts are stored but not sent, such as ["var_jump"].'
    )
