"""Day-ahead point forecasts and scenarios of PV output, and their skill. See docs/forecasts.md."""

from capfirm.forecasting.forecast import forecast_days
from capfirm.forecasting.results import Coefficients, DayScenarios, Forecasts, OwnForecasts

__all__ = ["Coefficients", "DayScenarios", "Forecasts", "OwnForecasts", "forecast_days"]
