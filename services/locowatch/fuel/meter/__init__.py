"""The fuel meter: samples in, hourly totals and events out, the same however the samples are batched."""

from locowatch.fuel.meter.meter import Meter
from locowatch.fuel.meter.results import FuelEvent, HourTotals
from locowatch.fuel.meter.setup import MeterSetup

__all__ = ["FuelEvent", "HourTotals", "Meter", "MeterSetup"]
