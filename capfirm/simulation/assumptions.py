"""The settings that the economics in SQL read."""

from typing import Any

from capfirm.settings.study import Study

_AGEING = {
    "cycle_life", "depth_exponent", "calendar_life_years", "end_of_life_capacity", "augmentation",
}  # fmt: skip


def assumptions_of(study: Study) -> dict[str, Any]:
    """Its row of `results.assumptions`."""
    tender, finance = study.tender, study.finance
    peak_hours = len({m for start, end in tender.peak_minutes for m in range(start, end)}) / 60
    owed_mw = tender.peak_shortfall_multiple * tender.peak_obligation * study.site.capacity_kw / 1e3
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
        "idle_shortfall_mwh": 365 * peak_hours * owed_mw,
    }
