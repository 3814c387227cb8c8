"""The keys that have a flag of their own. Any other is given as `--set KEY=VALUE`."""

# By key: the flag, the name of its value, and what it means.
FLAGS = {
    "name": ("--name", "NAME", "what the study is called (default: after its file)"),
    "generators": ("--generators", "WHICH", "what the plant has: pv, wind or both"),
    "site.latitude": ("--latitude", "DEG", "the site's latitude in degrees; south is negative"),
    "site.longitude": ("--longitude", "DEG", "the site's longitude in degrees; west is negative"),
    "site.timezone": ("--timezone", "ZONE", "the site's time zone, such as Indian/Reunion"),
    "site.capacity_kw": ("--capacity-kw", "KW", "the rating in kW of the plant to be bid"),
    "site.tilt_deg": ("--tilt-deg", "DEG", "the tilt of the panels in degrees"),
    "site.azimuth_deg": ("--azimuth-deg", "DEG", "where the panels face; 180 is south"),
    "pv.power": ("--power", "COLUMN", "the column of PV output, or of wind where there is no PV"),
    "pv.unit": ("--unit", "UNIT", "the unit of that column, of power or of energy, such as kW"),
    "pv.capacity_kw": ("--pv-capacity-kw", "KW", "the rating in kW of the plant in the PV files"),
    "pv.forecast.power": ("--pv-forecast", "COLUMN", "the column of your day-ahead PV forecast"),
    "wind.path": ("--wind", "FILE", "the files of wind output: a file, a folder or a glob"),
    "wind.power": ("--wind-power", "COLUMN", "the column of wind output"),
    "wind.unit": ("--wind-unit", "UNIT", "the unit of the wind output, such as MW"),
    "wind.capacity_kw": ("--wind-capacity-kw", "KW", "the rating in kW of the farm in the files"),
    "wind.forecast.power": (
        "--wind-forecast",
        "COLUMN",
        "the column of your day-ahead wind forecast",
    ),
    "weather.irradiance": ("--irradiance", "COLUMN", "the column of global horizontal irradiance"),
    "weather.temperature": ("--temperature", "COLUMN", "the column of air temperature"),
    "weather.wind_speed": (
        "--wind-speed",
        "COLUMN",
        "the column of wind speed, or a list of its two components",
    ),
    "weather.wind_height_m": ("--wind-height-m", "M", "the height in metres of that wind speed"),
    "market.path": ("--market", "FILE", "the files of market prices: a file, a folder or a glob"),
    "market.price": ("--market-price", "COLUMN", "the column of market prices"),
    "market.unit": ("--market-unit", "UNIT", "the unit of those prices, such as INR/MWh"),
}


def spelled(key: str) -> str:
    """How `key` is given on the command line."""
    return " ".join(FLAGS[key][:2]) if key in FLAGS else f"--set {key}=VALUE"
