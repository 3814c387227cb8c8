"""`[currency]`: a study written in its own money. Everything inside capfirm is in euros."""

import re
from collections.abc import Collection
from typing import Any, Self

from pydantic import Field, ValidationError, field_validator, model_validator
from pydantic_core import InitErrorDetails

from capfirm.settings.base import Location, Number, Section, mistake


class Currency(Section):
    code: str = "EUR"
    """ISO 4217 code. Any key with `eur` in its name may be written with it: `inr_per_mwh`."""
    per_eur: Number = Field(1.0, gt=0, le=1e9)
    """How many of it make one euro."""

    @field_validator("code")
    @classmethod
    def _three_letters(cls, code: str) -> str:
        if not re.fullmatch("[A-Za-z]{3}", code):
            raise ValueError(f'{code!r} is not a currency code. Give three letters, as in "INR".')
        return code.upper()

    @model_validator(mode="after")
    def _has_a_rate(self) -> Self:
        if self.code == "EUR" and self.per_eur != 1:
            raise ValueError('per_eur is a rate for another currency. Name it: code = "INR".')
        if self.code != "EUR" and "per_eur" not in self.model_fields_set:
            raise ValueError(f"per_eur is missing. Give how many {self.code} make one euro.")
        return self

    @property
    def sign(self) -> str:
        return "€" if self.code == "EUR" else self.code

    @property
    def symbol(self) -> str:
        return "₹" if self.code == "INR" else self.sign

    @property
    def price_unit(self) -> str:
        return f"{self.symbol}/{'MWh' if self.units_per_mwh == 1 else 'kWh'}"

    @property
    def units_per_mwh(self) -> int:
        """How many of the price's units of energy make a MWh."""
        return 1000 if self.code == "INR" else 1

    def in_price_unit(self, eur_per_mwh: float) -> float:
        return self.of(eur_per_mwh) / self.units_per_mwh

    def of(self, eur: float) -> float:
        """A sum of euros in this currency."""
        return eur * self.per_eur

    def key(self, euro_key: str) -> str:
        """A key as it is written in this currency: `pv_capex_inr_per_kw`."""
        return re.sub("(?<![a-z])eur(?![a-z])", self.code.lower(), euro_key)


def in_any_currency(key: str, euro_keys: Collection[str]) -> tuple[str, str] | None:
    """The one of `euro_keys` that `key` stands for, and the code that it is written with."""
    for word in re.finditer("(?<![a-z])[a-z]{3}(?![a-z])", key):
        if (euro_key := f"{key[: word.start()]}eur{key[word.end() :]}") in euro_keys:
            return euro_key, word[0].upper()
    return None


class Exchange:
    """Turns the keys of one study into euros, and its errors back into the user's words."""

    def __init__(self, currency: Currency, euro_keys: Collection[str]) -> None:
        self._currency, self._euro_keys = currency, euro_keys
        self._renamed: set[Location] = set()
        self._written: dict[Location, Any] = {}

    def in_euros(self, given: Any, at: Location = ()) -> Any:
        """`given`, which stands at `at` in the study, with every sum of money in euros."""
        if isinstance(given, list | tuple):
            return [self.in_euros(item, (*at, index)) for index, item in enumerate(given)]
        if not isinstance(given, dict):
            return given
        converted = {}
        for key, value in given.items():
            euro_key, code = in_any_currency(str(key), self._euro_keys) or (key, "EUR")
            if code == "EUR":
                converted[key] = self.in_euros(value, (*at, key))
            elif euro_key in given:
                raise mistake((*at, key), f"{euro_key} is given too. Keep one of the two.")
            elif code != self._currency.code:
                raise mistake((*at, key), self._without_a_rate(code, euro_key))
            else:
                self._renamed.add((*at, euro_key))
                converted[euro_key] = self._divided(value, (*at, euro_key))
        return converted

    def reworded(self, error: ValidationError) -> ValidationError:
        """The same mistakes, with keys, values and limits in the currency that they were given."""
        details = []
        for found in error.errors():
            at, context = found["loc"], found.get("ctx", {})
            detail = InitErrorDetails(type=found["type"], loc=at, input=found["input"], ctx=context)
            for depth in range(1, len(at) + 1):
                if at[:depth] in self._renamed:
                    key = self._currency.key(str(at[depth - 1]))
                    detail["loc"] = (*at[: depth - 1], key, *at[depth:])
                    for limit in context.keys() & {"gt", "ge", "lt", "le"}:
                        context[limit] *= self._currency.per_eur
                detail["input"] = self._written.get(at[:depth], detail["input"])
            details.append(detail)
        return ValidationError.from_exception_data(error.title, details)

    def _divided(self, value: Any, at: Location) -> Any:
        """What is not a number is left for the key's own type to accept or refuse."""
        if isinstance(value, list | tuple):
            return [self._divided(item, (*at, index)) for index, item in enumerate(value)]
        if isinstance(value, bool) or not isinstance(value, int | float):
            return value
        self._written[at] = value
        return value / self._currency.per_eur

    def _without_a_rate(self, code: str, euro_key: str) -> str:
        own = self._currency
        if own.code == "EUR":
            return (
                f'this is in {code}. Add [currency] with code = "{code}" and per_eur, the '
                f"number of {code} in one euro; or give {euro_key}."
            )
        return (
            f"this is in {code}, but currency.code is {own.code}. "
            f"Give {own.key(euro_key)} or {euro_key}."
        )
