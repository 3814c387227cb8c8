"""Day-ahead point forecasts and scenarios of PV and wind, and their skill."""

from capfirm.forecasting.drivers import refine_weather
from capfirm.forecasting.forecast import forecast_days
from capfirm.forecasting.results import DayScenarios, Forecasts, GeneratorForecast, OwnForecasts
from capfirm.forecasting.skill import calibration, score_days

__all__ = [
    "DayScenarios",
    "Forecasts",
    "GeneratorForecast",
    "OwnForecasts",
    "calibration",
    "forecast_days",
    "refine_weather",
    "score_days",
]
