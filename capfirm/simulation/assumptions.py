"""The settings that the economics in SQL read."""

from typing import Any

from capfirm.settings.study import Study

_AGEING = {
    "cycle_life", "depth_exponent", "calendar_life_years", "end_of_life_capacity", "augmentation",
}  # fmt: skip
_YEARLY_TERMS = {
    "purchase_max", "yearly_min", "yearly_max", "yearly_shortfall_multiple",
    "yearly_excess_multiple",
}  # fmt: skip


def assumptions_of(study: Study) -> dict[str, Any]:
    """Its row of `results.assumptions`."""
    tender, finance = study.tender, study.finance
    return {
        **study.economics.model_dump(),
        **study.battery.model_dump(include=_AGEING),
        **tender.model_dump(include={"min_storage_kwh_per_kw", "min_storage_kw_per_kw"}),
        **(finance.model_dump() if finance else {}),
        "is_financed": finance is not None,
        "size_by": "equity" if finance else study.bid.size_by,
        "target_irr": study.bid.target_irr,
        "currency_code": study.currency.code,
        "per_eur": study.currency.per_eur,
        "timezone": study.site.timezone,
        "capacity_kw": study.site.capacity_kw,
        "training": study.forecast.training,
        "is_wear_auto": study.dispatch.wear_cost_eur_per_mwh == "auto",
        **tender.model_dump(include=_YEARLY_TERMS),
        "allowances": [entry.allowance for entry in tender.supply_entries],
        "has_supply": bool(tender.supply),
        "has_wind": study.wind is not None,
        "market_indexation": study.market.indexation if study.market else 0.0,
    }
