"""Array types, helpers for arrays, and the decorator that compiles loops over arrays."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.float64]
IntArray = NDArray[np.int64]
BoolArray = NDArray[np.bool_]

SINGLE_BITS = 24  # that are significant in single precision

_Function = TypeVar("_Function", bound=Callable[..., Any])


def widen(mask: BoolArray, reach: int) -> BoolArray:
    """`mask`, spread by `reach` slots to each side."""
    counts = np.concatenate([np.zeros(reach + 1, bool), mask, np.zeros(reach, bool)]).cumsum(dtype=np.int32)
    return counts[2 * reach + 1 :] > counts[: len(mask)]


def among(values: IntArray, ordered: IntArray, reach: int = 0) -> BoolArray:
    """Which `values` are in `ordered`, or within `reach` of one there. On a few, `np.isin` is far slower."""
    return np.asarray(ordered.searchsorted(values + reach, "right") > ordered.searchsorted(values - reach))


def median_of(values: NDArray[Any]) -> Any:
    """The median along the last axis, which has no NaN. On short arrays `np.median` is far slower."""
    ordered = np.sort(values).T
    return ((ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2).T


def quantiles_of(values: FloatArray, shares: Sequence[float]) -> FloatArray:
    """Like `median_of`, for `np.quantile`. The result has a row a share."""
    ordered, last = np.moveaxis(np.sort(values), -1, 0), values.shape[-1] - 1
    places = [(int(share * last), share * last % 1) for share in shares]
    return np.array([ordered[k] + part * (ordered[min(k + 1, last)] - ordered[k]) for k, part in places])


def mirrored(values: FloatArray, reach: int) -> FloatArray:
    """`values` with their mirror image at each end, as `np.pad` gives it far more slowly."""
    if reach > len(values):
        return np.pad(values, reach, "symmetric")
    return np.concatenate([values[:reach][::-1], values, values[::-1][:reach]])


def with_edges(values: FloatArray, reach: int) -> FloatArray:
    """Like `mirrored`, with the first and the last value repeated."""
    return np.concatenate([np.full(reach, values[0]), values, np.full(reach, values[-1])])


def to_bits(values: FloatArray, bits: int, scale: FloatArray | None = None) -> FloatArray:
    """Round to so many bits below `scale`, or below their own size. The rest take no room once compressed.

    Where the scale is 0, nothing is rounded.
    """
    scale = np.abs(values) if scale is None else scale
    exponent = np.frexp(scale)[1] - bits
    with np.errstate(over="ignore"):
        rounded = np.ldexp(np.rint(np.ldexp(values, -exponent)), exponent)
    return np.where((scale > 0) & np.isfinite(rounded), rounded, values)


def kernel(function: _Function) -> _Function:
    """Compile with Numba, keep the machine code on disk, and release the GIL."""
    return _compile(function, fastmath=False)


def vector_kernel(function: _Function) -> _Function:
    """Like `kernel`, but sums may be reordered so that loops vectorise. NaN keeps its meaning."""
    return _compile(function, fastmath={"reassoc", "contract", "nsz", "arcp"})


def _compile(function: _Function, fastmath: bool | set[str]) -> _Function:
    from numba import njit  # Half a second, which modules that want only the types need not pay.

    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": fastmath}
    options["no_cfunc_wrapper"] = True  # No kernel is passed as a value, so save compiling the means to.
    try:
        return cast(_Function, njit(cache=True, **options)(function))
    except RuntimeError:  # No folder to cache in, as in a read-only container.
        return cast(_Function, njit(**options)(function))
