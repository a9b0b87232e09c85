"""Names and numbers, written as the report writes them."""

from scancp._kinds import for_reading, slope_unit
from scancp._plots import labels

__all__ = ["for_reading", "labels", "slope_unit"]
