"""Series as the methods take them, and how one that fails is set aside."""

from scancp._arrays import BoolArray, FloatArray, IntArray, to_bits
from scancp._result import Result
from scancp._set_aside import reasons, require_series, setting_aside
from scancp._signal import Signal, as_signal

__all__ = [
    "BoolArray",
    "FloatArray",
    "IntArray",
    "Result",
    "Signal",
    "as_signal",
    "reasons",
    "require_series",
    "setting_aside",
    "to_bits",
]
