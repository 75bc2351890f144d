"""What follows from a unit's totals of one day. It is rounded there, so it adds up exactly."""

import numpy as np

from locowatch.fuel.periods import Period
from locowatch.model.fuel_config import FuelConfig
from locowatch.store.queries.columns import Integers
from locowatch.store.queries.fuel import NO_STOCK

Daily = dict[str, Integers]
"""Each figure by unit and day."""

# `NAME_top` and `NAME_per` are the two parts of a ratio, on the days that measured both.
DERIVED = (
    *("ungauged_ml", "cents", "unpriced_days", "co2_g", "l_per_h_top", "l_per_h_per"),
    *("l_per_km_top", "l_per_km_per", "kg_per_10000_tkm_top", "kg_per_10000_tkm_per"),
    *("g_per_kwh_top", "g_per_kwh_per"),
)


def derive(day: Daily, period: Period, config: FuelConfig) -> Daily:
    burnt_ml, burnt_g, by_level = day["burnt_ml"], day["burnt_g"], day["level_ml"] > 0
    metered = (day["measured_ms"] > 0) & (100 * day["measured_ms"] >= 98 * day["engine_ms"])
    # What was burnt in a gap has no hours or kilometres beside it. By level, that is the unsplit part.
    seen_ml = burnt_ml - np.where(by_level, day["unsplit_ml"], day["gap_ml"])
    # With only level and speed, an engine is known to run only while it moves.
    timed = metered & (day["engine_ms"] > by_level * day["moving_ms"])
    stood = (day["moving_ms"] == 0) & (day["traction_ml"] == 0) & (day["unsplit_ml"] == day["gap_ml"])
    tracked = metered & ((day["distance_m"] > 0) | stood)
    powered = (day["generator_wh"] + day["heating_wh"] > 0) & (burnt_ml > 0)
    # On the day on which a gauge is first read, the stock accounts for only a part of the burn.
    gauged = (day["opening_ml"] != NO_STOCK) & (day["closing_ml"] != NO_STOCK)
    from_stock_ml = gauged * (day["opening_ml"] - day["closing_ml"] - day["unexplained_ml"])
    millionths = _prices(period, config)
    # In two parts, as the whole product may not fit in 64 bits.
    cents_a_ml, rest = np.divmod(millionths, 10_000_000)
    return {
        "ungauged_ml": burnt_ml + day["drained_ml"] - day["refuelled_ml"] - from_stock_ml,
        "cents": burnt_ml * cents_a_ml + (burnt_ml * rest + 5_000_000) // 10_000_000,
        "unpriced_days": day["rows"] * (millionths == 0),
        "co2_g": (burnt_g * round(config.co2_kg_per_kg * 10_000) + 5_000) // 10_000,
        "l_per_h_top": timed * seen_ml,
        "l_per_h_per": timed * day["engine_ms"],
        "l_per_km_top": tracked * seen_ml,
        "l_per_km_per": tracked * day["distance_m"],
        "kg_per_10000_tkm_top": (metered & (day["gross_tkm"] > 0)) * day["hauled_g"],
        "kg_per_10000_tkm_per": metered * day["gross_tkm"],
        "g_per_kwh_top": powered * day["loaded_ml"] * burnt_g // np.maximum(burnt_ml, 1),
        "g_per_kwh_per": day["loaded_wh"],
    }


def share_run(day: Daily, section_counts: list[int]) -> None:
    """Every section counts the whole run, so each is given an equal share of the fullest count of the day.

    The units are the sections of one locomotive after the other.
    """
    firsts = np.cumsum([0, *section_counts[:-1]])
    counts = np.repeat(section_counts, section_counts)[:, None]
    places = np.concatenate([np.arange(count) for count in section_counts])[:, None]
    for name in ("distance_m", "gross_tkm"):
        fullest = np.repeat(np.maximum.reduceat(day[name], firsts), section_counts, axis=0)
        day[name] = (fullest + places) // counts
    for name in ("l_per_km_per", "kg_per_10000_tkm_per"):
        day[name] = (day[name] + places) // counts


def _prices(period: Period, config: FuelConfig) -> Integers:
    """Of a litre on each day, in millionths, or 0."""
    millionths = np.zeros(period.days, np.int64)
    for since, price in config.prices:
        millionths[max(0, (since - period.first).days) :] = round(price * 1e6)
    return millionths
