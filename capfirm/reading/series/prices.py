"""Market prices in euros per MWh, from a file's own currency and unit."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from capfirm.reading import limits, units
from capfirm.reading.columns.extraction import Request
from capfirm.reading.formats import unit_of
from capfirm.reading.series.intervals import Intervals, infer_steps, to_intervals
from capfirm.reading.series.points import Points
from capfirm.reading.series.quantities import Memory, overruled
from capfirm.reading.tables.table import plain, quoted
from capfirm.settings.currency import Currency
from capfirm.settings.inputs import Market

_DOLLARS = ("USD", "AUD", "CAD", "NZD", "SGD", "MXN", "CLP", "COP")
_RUPEES = ("INR", "PKR", "LKR", "NPR", "MUR")
# The currencies that a sign or a word may stand for, the likeliest first.
_SIGNS = {
    **dict.fromkeys(("€", "euro", "euros"), ("EUR",)),
    **dict.fromkeys(("rs", "rupee", "rupees"), _RUPEES),
    "₹": ("INR",),
    "£": ("GBP",),
    "$": _DOLLARS,
    "r$": ("BRL",),
    "¥": ("JPY", "CNY"),
    "zł": ("PLN",),
    "kr": ("DKK", "NOK", "SEK"),
}
_HUNDREDTHS = {
    **dict.fromkeys(("c", "ct", "cent", "cents", "¢"), ("EUR", *_DOLLARS)),
    **dict.fromkeys(("c€", "€ct", "eurocent"), ("EUR",)),
    **dict.fromkeys(("p", "pence"), ("GBP",)),
    "paise": ("INR",),
    **dict.fromkeys(("øre", "öre"), ("DKK", "NOK", "SEK")),
}
_BRACKETED = re.compile(r"[(\[]([^()\[\]]+?)\.?[)\]]")
_NAMES_PRICE = re.compile("pri[cxj]|preis|precio|prezzo|tariff|cost", re.I)
_CURRENCY_COLUMNS = ("currency", "wahrung", "devise", "moneda")
# The mean size of a market's prices. Outside this range an assumed unit must be wrong.
_PLAUSIBLE_EUR_PER_MWH = (1, 1000)


@dataclass(frozen=True)
class _Unit:
    """A unit of price, as far as some text states it."""

    codes: tuple[str, ...] = ()  # the currencies that it may be in
    money: float = 1  # 0.01 for cents
    energy: str | None = None  # "kWh" or "MWh"

    def words(self, code: str) -> str:
        return f"{'hundredths of ' if self.money != 1 else ''}{code}/{self.energy or 'MWh'}"


def eur_per_mwh(
    files: Sequence[Points], source: Market, request: Request, memory: Memory, currency: Currency
) -> list[Intervals]:
    """The price over each interval. The files must be in euros or in the study's `currency`."""
    steps = infer_steps(files, request, limits.WEATHER_STEP_HOURS, memory, "price_step_us")
    return [
        to_intervals(_in_euros(points, source.unit, currency), steps_us)
        for points, steps_us in zip(files, steps, strict=True)
    ]


def _in_euros(points: Points, given: str | None, currency: Currency) -> Points:
    table, name = points.file.table, points.block.columns[0].name
    unit = _unit_of(points, given)
    codes = unit.codes or (currency.code,)
    code = next((own for own in (currency.code, "EUR") if own in codes), None)
    if code is None:
        raise table.error(
            f"{name!r} (market.price) is in {codes[0]}, but the study is in {currency.code}. Set "
            f'currency.code = "{codes[0]}" and currency.per_eur, or give prices in {currency.code}.'
        )
    scale = unit.money * (1000 if unit.energy == "kWh" else 1)
    prices = points.values * scale / (1 if code == "EUR" else currency.per_eur)
    words = unit.words(code)
    if unit.codes and unit.energy:
        points.file.notes.append(f"{name!r} is in {words}.")
        return replace(points, values=prices)
    sizes = np.abs(prices[np.isfinite(prices)])
    if sizes.any() and not _PLAUSIBLE_EUR_PER_MWH[0] < sizes.mean() < _PLAUSIBLE_EUR_PER_MWH[1]:
        raise table.error(
            f"{name!r} states no unit and averages {np.nanmean(points.values):,.4g}, which is no "
            f'market price in {words}. Set market.unit, as in "{code}/kWh". Prices in another '
            "currency also need that currency under [currency]."
        ).resolved_by("market.unit")
    points.file.notes.append(f"{name!r} was read as {words}. If it is not, set market.unit.")
    return replace(points, values=prices)


def _unit_of(points: Points, given: str | None) -> _Unit:
    """The study's unit, or else the file's."""
    stated = _stated_unit(points)
    if given is None:
        return stated
    unit = _parse(given)
    if not unit.codes:
        message = f'market.unit = {given!r} names no currency. Write it as "INR/MWh".'
        raise points.file.table.error(message)
    is_same_money = set(stated.codes) & set(unit.codes) and stated.money == unit.money
    if (stated.codes and not is_same_money) or stated.energy not in (None, unit.energy):
        name, code = points.block.columns[0].name, (stated.codes or unit.codes)[0]
        points.file.notes.append(overruled(name, stated.words(code), "market.unit", given))
    return unit


def _stated_unit(points: Points) -> _Unit:
    """The unit in the header, with the currency that it or a column 'Currency' gives."""
    table, column = points.file.table, points.block.columns[0]
    header = unit_of(table, points.file.format, column)
    if header in ("kWh", "MWh") and _NAMES_PRICE.search(column.name):
        header = f"/{header}"  # as in price_mwh
    if header and not units.is_price(header):
        raise table.error(
            f"{column.name!r} is in {header}, which is no price. Name another in market.price."
        )
    stated = _parse(header) if header else _Unit()
    bracketed = _BRACKETED.findall(column.name)
    words = [word for word in bracketed if word.lower() in {*_SIGNS, "eur", "inr", "usd", "gbp"}]
    words += sorted(points.block.numbers[0].signs)
    for at, other in enumerate(table.columns):
        if plain(other.name) in _CURRENCY_COLUMNS:
            words += table.distinct(at)
    named = [codes for codes in (stated.codes, *(_money(word).codes for word in words)) if codes]
    shared = tuple(code for code in named[0] if all(code in own for own in named)) if named else ()
    if named and not shared:
        raise table.error(
            f"the prices of {column.name!r} are in several currencies, "
            f"{quoted(sorted({codes[0] for codes in named}))}. Export them in one."
        )
    return replace(stated, codes=shared)


def _parse(unit: str) -> _Unit:
    money, energy = unit.split("/")
    return replace(_money(money.strip(" .")), energy=energy)


def _money(word: str) -> _Unit:
    word = word.lower()
    if word in _HUNDREDTHS:
        return _Unit(_HUNDREDTHS[word], money=0.01)
    if word in _SIGNS:
        return _Unit(_SIGNS[word])
    return _Unit((word.upper(),)) if re.fullmatch("[a-z]{3}", word) else _Unit()
