"""Fills the page's template. Autoescape keeps the user's text as text."""

import base64
from typing import Any

import jinja2

from capfirm.presentation import contract, terms, words
from capfirm.presentation.advice import advice_on, weather_risk, why_this_price
from capfirm.presentation.plant import GENERATORS
from capfirm.presentation.report import facts
from capfirm.presentation.report.drawing import Drawing, svg_of, vega_script, without
from capfirm.presentation.report.explorer import explorer
from capfirm.presentation.source import Source
from capfirm.settings.presets import PRESETS


def render(source: Source, drawings: dict[str, Drawing]) -> str:
    study = facts.overview(source)
    bids = source.all_bids()
    bid = source.bid() if bids else None
    days = explorer(source) if "day" in drawings else None
    page = _environment().get_template("page.html")
    return page.render(
        study=study,
        money=source.money,
        plants=source.plants,
        built=[GENERATORS[name] for name in source.built],
        bid=bid,
        **(_of_bid(source) if bid else {}),
        planners={key: words.PLANNERS[key] for key in (row["planner"] for row in bids)},
        controllers={key: words.CONTROLLERS[key] for key in (row["controller"] for row in bids)},
        forecast_errors=facts.forecast_errors(source),
        days_set_aside=facts.days_set_aside(source),
        warnings=facts.warnings(source),
        warning_topics=facts.warning_topics(source),
        supply_entries=[*map(terms.supply_entry, source.settings.get("tender.supply", ()))],
        files=facts.files(source),
        main_assumptions=facts.main_assumptions(source),
        all_settings=facts.all_settings(source),
        drawings=drawings,
        explorer=days,
        data=_chart_data(drawings) | {"explorer": days},
        vega_script=vega_script(),
    )


def _of_bid(source: Source) -> dict[str, Any]:
    advice = advice_on(source)
    for_committee = (
        why_this_price,
        contract.fulfilment,
        contract.market,
        contract.worst_peak,
        weather_risk,
    )
    reasons = [say(source) for say in for_committee] if source.has_tariff else advice.details
    preset = PRESETS.get(source.settings["tender.preset"])
    return {
        "advice": advice,
        "has_tariff": source.has_tariff,
        "reasons": list(filter(None, reasons)),
        "prices": facts.prices_around_bid(source),
        "months": facts.months(source),
        "terms": source.terms(),
        "returns": source.of_bid("marts.returns")[0],
        "risk": source.risk(),
        "funding": facts.funding(source),
        "drivers": facts.drivers(source),
        "preset": preset,
    }


def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("capfirm.presentation.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters |= {
        "calendar_day": words.calendar_day,
        "capitalised": words.capitalised,
        "figure": words.figure,
        "listed": words.listed,
        "number": words.number,
        "percent": words.percent,
        "picture": _picture,
    }
    return environment


def _picture(drawing: Drawing, is_narrow: bool = False) -> str:
    """The chart as a fixed image, for viewers that run no scripts, such as a mail preview."""
    svg = svg_of(without(drawing.narrow if is_narrow else drawing.wide, "title")).encode()
    return f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"


def _chart_data(drawings: dict[str, Drawing]) -> dict[str, Any]:
    """Each chart's two layouts, and apart from them the datasets that both layouts share."""
    specs, datasets = {}, {}
    for name, drawing in drawings.items():
        layouts = {"wide": drawing.wide, "narrow": drawing.narrow}
        specs[name] = {key: without(spec, "title", "datasets") for key, spec in layouts.items()}
        datasets[name] = drawing.wide["datasets"] | drawing.narrow["datasets"]
    return {"specs": specs, "datasets": datasets}
