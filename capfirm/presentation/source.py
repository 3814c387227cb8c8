"""One study's rows, as the advice, the charts, the report and the workbook select them."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from capfirm.core.errors import InputError
from capfirm.presentation.money import Money
from capfirm.presentation.plant import GENERATORS, PlantWords
from capfirm.presentation.words import Row, capitalised, method
from capfirm.warehouse.database import Database
from capfirm.warehouse.reader import reading
from capfirm.warehouse.studies import choose_study

Item = TypeVar("Item")


class NoData(InputError):
    """The study has nothing for this chart. The report leaves such a section out."""


@dataclass
class Source:
    """A study, narrowed to a planner or controller if one is given. In queries `$1` is the study.

    Results are shared between callers: do not change them.
    """

    database: Database
    study: str
    planner: str | None = None
    controller: str | None = None
    _answers: dict[str, list[Row]] = field(default_factory=dict, init=False)

    def rows(self, sql: str, *parameters: Any) -> list[Row]:
        key = repr((sql, parameters))
        if key not in self._answers:
            self._answers[key] = self.database.records(sql, self.study, *parameters)
        return self._answers[key]

    def lacks(self, what: str, remedy: str) -> NoData:
        return NoData(f"Study {self.study!r} has no {what}. {remedy}")

    @cached_property
    def run(self) -> Row | None:
        """The record of the last sizing, or else of the last command that finished."""
        runs = self.rows(
            "SELECT settings, versions, finished_at::DATE AS finished_on FROM marts.runs "
            "WHERE study = $1 AND status = 'finished' "
            "ORDER BY command = 'run' DESC, finished_at DESC LIMIT 1"
        )
        return runs[0] if runs else None

    @cached_property
    def settings(self) -> Row:
        """That run's keys, such as "tender.preset", in euros. Older runs lack the newer keys."""
        sections = json.loads(self.run["settings"]) if self.run else {}
        return {
            f"{section}.{key}": value
            for section, keys in sections.items()
            if isinstance(keys, dict)
            for key, value in keys.items()
            if value is not None
        }

    @cached_property
    def money(self) -> Money:
        code, per_eur = (self.settings.get(f"currency.{key}") for key in ("code", "per_eur"))
        return Money(code=code, per_eur=per_eur) if code else Money()

    @cached_property
    def generators(self) -> list[str]:
        """The generators that the study has data for."""
        sections = {key.partition(".")[0] for key in self.settings}
        return [name for name in GENERATORS if name in sections]

    @cached_property
    def plants(self) -> PlantWords:
        is_chosen = "battery.soc_initial" in self.settings or bool(
            self.settings.get("tender.supply")
        )
        capacity_kw, soc_min = self.settings["site.capacity_kw"], self.settings["battery.soc_min"]
        return PlantWords(capacity_kw, self.generators, is_chosen, soc_min)

    @cached_property
    def built(self) -> list[str]:
        """The generators that some bid builds. Before any sizing, all that the study has."""
        bids = self.all_bids()
        built = [name for name in GENERATORS if any(bid[f"{name}_oversizing"] for bid in bids)]
        return built or self.generators

    @property
    def has_tariff(self) -> bool:
        """False if no price pays, or if the market alone pays for the plant."""
        price, market = self.bid()["break_even_eur_per_mwh"], self.market()
        return price is not None and not (market and (market["is_paid_by_market"] or price <= 0))

    def all_bids(self) -> list[Row]:
        """The rows of `marts.bid`, from the method with most foresight to that with least."""
        bids = self.rows(
            "FROM marts.bid WHERE study = $1 "
            "ORDER BY controller_knows_pv DESC, planner_knows_pv DESC, planner"
        )
        return [{key.removeprefix("bid_"): value for key, value in bid.items()} for bid in bids]

    def bids(self) -> list[Row]:
        if not (bids := self.all_bids()):
            raise self.lacks("results", "Size it with `capfirm run`.")
        for key, wanted in (("planner", self.planner), ("controller", self.controller)):
            known = list(dict.fromkeys(bid[key] for bid in bids))
            if not (bids := [bid for bid in bids if wanted in (None, bid[key])]):
                raise self.lacks(f"{key} {wanted!r}", f"It has {', '.join(known)}.")
        return bids

    def bid(self) -> Row:
        """The recommended bid or, of the chosen planner or controller, the bid most like it."""
        bids, best = self.bids(), max(self.all_bids(), key=lambda bid: bid["is_recommended"])
        return max(bids, key=lambda bid: sum(bid[k] == best[k] for k in ("planner", "controller")))

    def of_bid(self, model: str, order: str = "case_id") -> list[Row]:
        """The rows of the bid's case in `model`."""
        sql = f"FROM {model} WHERE study = $1 AND case_id = $2 ORDER BY {order}"
        return self.rows(sql, self.bid()["case_id"])

    def bid_years(self) -> list[Row]:
        """The recommended bid's cash flow at its price. Empty if no price pays."""
        if self.bid()["break_even_eur_per_mwh"] is None:
            return []
        return self.rows("FROM marts.bid_cash_flow WHERE study = $1 ORDER BY year")

    def terms(self) -> Row:
        """The bid's row of `results.assumptions`."""
        [case] = self.of_bid("results.cases")
        sql = "FROM results.assumptions WHERE study = $1 AND variant = $2"
        return self.rows(sql, case["variant"])[0]

    def risk(self) -> Row | None:
        """The bid's row of `marts.risk`, unless its risk cannot be judged."""
        judged = (row for row in self.of_bid("marts.risk") if row["export_p90_mwh"] is not None)
        return next(judged, None)

    def supply(self) -> Row:
        """The recommended bid's row of `marts.bid_supply`."""
        return self.rows("FROM marts.bid_supply WHERE study = $1")[0]

    def market(self) -> Row | None:
        """The row of `marts.market_reliance`, if the study has a market."""
        return next(iter(self.rows("FROM marts.market_reliance WHERE study = $1")), None)

    def alternative(self, name: str) -> Row | None:
        """That row of `marts.bid_alternatives`, if it applies to the study."""
        sql = "FROM marts.bid_alternatives WHERE study = $1 AND alternative = $2"
        return next(iter(self.rows(sql, name)), None)

    def caption(self, case: Row) -> str:
        """The plant, price and method that a chart's figures were simulated with."""
        price, bid = self.money.price(case["price_eur_per_mwh"]), case.get("break_even_eur_per_mwh")
        if bid is not None and self.money.price(bid) != price and self.has_tariff:
            price += f" and not at the bid of {self.money.price(bid)}"
        plant = capitalised(self.plants.whole(case))
        return f"{plant}, at {price}. Method: {method(case).lower()}."

    def sizes(self, bid: Row | None = None) -> list[Row]:
        """The plants that the bid's method tried, with their risk, smallest battery first."""
        bid = bid or self.bid()
        return self.rows(
            "SELECT tried.*, COLUMNS('^break_even_p[59]0_|^win_share$') "
            "FROM marts.break_even AS tried "
            "LEFT JOIN marts.risk USING (study, case_id, planner, controller) "
            "WHERE study = $1 AND planner = $2 AND controller = $3 "
            "ORDER BY tried.battery_ratio, tried.duration_h, tried.pv_oversizing, case_id",
            *(bid["planner"], bid["controller"]),
        )


@contextmanager
def opened(warehouse: str | Path, study: str | None, *chosen: str | None) -> Iterator[Source]:
    with reading(warehouse) as database:
        yield Source(database, choose_study(database, study), *chosen)


def spread(items: Sequence[Item], most: int) -> list[Item]:
    """At most `most` (two or more) of `items`, evenly spaced from the first to the last."""
    if len(items) <= most:
        return list(items)
    return [items[round(place * (len(items) - 1) / (most - 1))] for place in range(most)]
