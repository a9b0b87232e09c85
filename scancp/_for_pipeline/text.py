"""Names and numbers, written as the report writes them."""

from scancp._plots import labels
from scancp._slope_units import for_reading, slope_unit

__all__ = ["for_reading", "labels", "slope_unit"]
