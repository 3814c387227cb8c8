"""The words by which vendors and operators name their columns and files.

Each is a regular expression, searched for without regard to case. To teach `init` a vendor's word,
add it here.
"""


def _whole(words: str) -> str:
    """A pattern for any of `words`, but not as a part of a longer word."""
    return rf"(?<![a-z])(?:{words})(?![a-z])"


# What is measured.
POWER = r"pow|puiss|leist|poten[cz]|vermogen|^p(ac|tot|_?avg)?$"
ENERGY = r"[eé]nerg|yield|ertrag|meter|counter|compteur|index|^e(ac|_)"
PRICE = (
    rf"price|preis|prijs|prezzo|precio|pre[cç]o|{_whole('prix|mcp|lmp|rrp|smp|spp|pun|auction')}"
)
MAIN_PRICE = rf"day.?ahead|spot|system|{_whole('mcp|da|dam')}"
OTHER_PRICE = r"weighted|intra.?day|imbalance"
MAIN_AUCTION = r"sequence 1|without sequence"  # as ENTSO-E labels the rows of the coupled market

# Which generator it is of.
PV = r"pv|solar|solaire|photov|fotov|zon(ne)?(?!e)"
WIND = r"wind(?!ow|sor|hoek|ing)|[eé]oli|o(ff|n).?shore|stwpf|wgrpp"
TURBINE = rf"turbine|rotor|nacelle|pitch|{_whole('wtg|wea|wec|yaw')}"
OTHER_PLANTS = r"hydr|therm|nucl|fossil|biomas|coal"
GENERATION = rf"{PV}|produ[ck]|generat|erzeug|opwek|yield|ertrag|e_grid|{_whole('gen')}"
# One of the flows into which a battery system splits its PV.
PV_SHARE = rf"({PV})[\W_]*((to|an|zu[mr]?|ins?|vers|naar)[\W_]|2[a-z]|→|>)|(?-i:[VvRr]To[A-Z])"
WHOLE_PLANT = r"tot|sum|gesamt|plant|system|farm|park"
GRID = r"grid|netz|r[eé]seau|meter|house|home|export|feed"
PART_OF_PLANT = rf"inv|array|string|mppt|phase|^p_?[abc]$|{_whole('l[123]')}"

# Whether it happened, or was only expected. STPPF and the like are ERCOT's forecasts.
OUTCOME = (
    r"actual|measur|mesur|metered|observ|outturn|r[eé]alis|hochrechnung|gemessen"
    rf"|{_whole('act|real|ist|meas|obs|gen')}"
)
FORECAST = (
    r"forec|fcst|progno|pr[eé]vis|predict|vorhersage|voorspel|pron[oó]st|day.?ahead|st[pw]pf|grpp"
    rf"|{_whole('fc|da|pred|p50')}"
)
INTRADAY = rf"intra.?day|recent|latest|revis(ed|ion \d)|nowcast|{_whole('id')}"
PLANNED = (
    r"schedul|nominat|fahrplan|expect|budget|target|set.?point|availab|possible|potential|capacit"
    rf"|curtail|{_whole('avc|hsl|sch|p[19]0|r(ev)?[0-9]')}"
)
MODELLED = r"model|simul|estimat|calcul"
STATISTIC = rf"{_whole('(min|max)(imum)?|stdev|stddev|sd')}|std(?![a-z])|standard.?dev"

# The weather.
GLOBAL_LIGHT = r"ghi|globhor|^swd|ssrd|sw_dwn|g\(h\)|shortwave|global|^glo$"
LIGHT = r"irrad|radia|rayonn|strahlung|ensoleil|insolat"
NOT_LIGHT = r"clear|clr|toa|extra|terrestrial|long.?wave|thermal|flag|\d0$"
TEMPERATURE = r"temp(?!s)|^t+(2m|_?amb|_?air|dry)?$"
AIR = r"air|amb|2_?m|dry|outside|ext"
NOT_AIR = r"dew|ros[eé]e|module|cell|panel|array|soil|wet|apparent|feel|invert|min|max|flag"
SPEED = rf"speed|spd|geschw|vitesse|veloc|snelheid|windvel|{_whole('ws|ff|si')}|^wind[ _]?\d+ ?m$"
NOT_SPEED = rf"gust|b[oö]e|rafale|rotor|gen|rpm|turbul|flag|{STATISTIC}"
DIRECTION = rf"direction|direcci|richt|{_whole('wd|wdir|dir|winddir')}"
EASTWARD = r"^(\d+m?_?)?u(grd|wind)?([\W_]|\d|$)|eastward|wind[\W_]?u(?![a-z])"
NORTHWARD = r"^(\d+m?_?)?v(grd|wind)?([\W_]|\d|$)|northward|wind[\W_]?v(?![a-z])"

# Numbered columns that are no inverters or turbines, and so are not added up.
NOT_A_DEVICE = r"member|scenario|ensemble|quantile|(?<![0-9])(19|20)[0-9][0-9](?![0-9])"

# What is no generator's output, though it may be in kW or have no unit.
NOT_ELECTRIC = (
    rf"irrad|radia|{_whole('ghi|dni|dhi')}|temp|zenith|azimuth|angle|elevation|pressure|humid"
    rf"|{SPEED}|{DIRECTION}|{PRICE}"
)
NOT_OUTPUT = (
    r"consum|consom|verbrauch|load|import|purchas|batt|react|blind|apparent|factor|specific|theor"
    rf"|volt(?!a[iï])|curr|([pei]|^)dc|limit|rated|install|negativ|{_whole('dc|bid|lost|loss(es)?')}"
    rf"|{NOT_ELECTRIC}|{OTHER_PLANTS}|{PLANNED}|{STATISTIC}"
)
