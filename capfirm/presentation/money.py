"""The marts' euros in the money, and the customary units, of the study's market."""

from typing import Any

from capfirm.presentation.words import number
from capfirm.settings.currency import Currency
from capfirm.sizing.price import PRICE_STEP


class Money(Currency):
    @property
    def decimals(self) -> int:
        """A price's decimals: enough to give a bid exactly, or to a fifth of its step."""
        step = self.in_price_unit(PRICE_STEP)
        return next(d for d in range(12) if abs(round(step, d) - step) < 1e-12 or step * 10**d >= 5)

    def price_figure(self, eur_per_mwh: float, signed: bool = False) -> str:
        return number(self.in_price_unit(eur_per_mwh), self.decimals, signed)

    def price(self, eur_per_mwh: float, signed: bool = False) -> str:
        return f"{self.price_figure(eur_per_mwh, signed)} {self.price_unit}"

    def setting(self, key: str, value: Any) -> tuple[str, Any]:
        """A study key and its value in euros, as they would be written in this money."""
        if isinstance(value, dict):
            value = dict(self.setting(*item) for item in value.items())
        elif isinstance(value, list):
            value = [self.setting(key, item)[1] for item in value]
        elif self.key(key) != key and isinstance(value, int | float):
            value = float(f"{self.of(value):.12g}")
        return self.key(key), value

    def scale(self, largest_eur: float) -> tuple[float, str]:
        """A unit for sums up to this size: what it is worth in euros, and its name."""
        names = {1e7: "crore", 1e5: "lakh"} if self.code == "INR" else {1e6: "million"}
        for size, name in names.items():
            if self.of(abs(largest_eur)) >= 2 * size:
                return size / self.per_eur, f"{name} {self.symbol}"
        return 1e3 / self.per_eur, f"thousand {self.symbol}"

    def amount(self, eur: float) -> str:
        unit_eur, unit = self.scale(eur)
        if self.of(unit_eur) < 1e4:
            return f"{number(self.of(eur))} {self.symbol}"
        return f"{number(eur / unit_eur, 2)} {unit}"
