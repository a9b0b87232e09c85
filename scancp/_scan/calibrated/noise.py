"""Estimate a series' outliers and noise: roughly before its steps are known, and well once they are."""

import numpy as np

from scancp._arrays import BoolArray, FloatArray, IntArray, among, median_of, with_edges
from scancp._scan.calibrated.bandwidths import Bandwidths
from scancp._scan.calibrated.model import Model
from scancp._scan.calibrated.outliers import stand_out
from scancp._scan.calibrated.regression import Track
from scancp._scan.calibrated.running import running_median
from scancp._scan.calibrated.samples import Samples
from scancp._scan.calibrated.scale import BLOCK, local_scale
from scancp._scan.calibrated.sweeps import residuals

PHI_RANGE = (-0.7, 0.995)
LEAST_WORTH = 1 / 3  # of a sample, towards the noise's scale, however strongly samples correlate
ROUGH_TURNS = 3  # between a first phi and the clip that it implies
TRIMMED = 4  # of a block's differences at each extreme, so that spikes and steps do not tilt its slope
BURST = 7  # deviations of the noise on both sides, beyond which a loud spell is made of outliers
NOISE_HALF = 100  # least half-width of the fits whose residuals show the noise: shorter ones bias phi


def fit_model(samples: Samples, steps: IntArray) -> Model:
    """The outliers, the noise and the bandwidths of a series that steps at the slots `steps`."""
    return _refined_model(samples, _rough_model(samples), steps).measured(steps)


def _rough_model(samples: Samples) -> Model:
    """A first model from differences, which steps and trends barely touch."""
    present, quantisation, reach = samples.present, samples.quantisation, samples.min_segment
    y, median = samples.readings, samples.median
    near = _differences(y, 1)
    scale, support = local_scale(near, samples, present)
    # A running median cuts corners, by less than it bends.
    padded = with_edges(median, reach)
    bend = np.abs(padded[2 * reach :] - 2 * median + padded[: -2 * reach])
    outliers = _outliers(samples, y - median, scale / np.sqrt(2), bend / 2)

    slot = present[~outliers[present]]
    if outliers.any():
        near = _differences(samples.values[slot], 1)
        scale, support = local_scale(near, samples, slot)
    far, usable = _differences(samples.values[slot], 2), samples.unstuck[slot]
    phi = _rough_phi((near / scale)[usable] ** 2, (far / scale)[usable] ** 2)

    track = _track(samples, slot, phi, scale * np.sqrt((1 + phi) / 2))
    return Model(
        track=track,
        bandwidths=Bandwidths.around(samples.w, len(slot)),
        outliers=outliers,
        phi=phi,
        support=support,
        least_shift=quantisation.least_shift,
        short_gap=samples.w // 4,
    )


def _refined_model(samples: Samples, model: Model, steps: IntArray) -> Model:
    """Estimate the outliers and the noise again from what `steps` and the trend leave."""
    present, track, cuts = samples.present, model.track, model.cuts(steps)
    left, used = residuals(track, cuts, max(samples.w, NOISE_HALF))
    residual = np.zeros(len(samples.values))
    residual[track.slot] = left
    aside = np.flatnonzero(model.outliers)
    residual[aside] = _distance_from_fit(samples, track, track.y - left, cuts, aside)
    deviation = residual[present] - running_median(residual[present], samples.min_segment)
    floor = np.interp(present, track.slot, 1 / track.weight)
    outliers = _outliers(samples, deviation, floor, 0.0)

    slot = present[~outliers[present]]
    noise, usable = residual[slot], samples.unstuck[slot]
    phi = _autocorrelation(noise * np.interp(slot, track.slot, track.opening) * usable, slot, used)
    ar, share = _inheritance(samples.ticks[slot], phi)
    innovations = (noise - ar * np.append(0.0, noise[:-1])) / share
    scale, support = local_scale(innovations, samples, slot)
    kept = max(1 - used, 0.25)
    return Model(
        track=_track(samples, slot, phi, scale / np.sqrt(kept)),
        bandwidths=model.bandwidths,
        outliers=outliers,
        phi=phi,
        support=support * kept * max((1 - phi**2) / (1 + phi**2), LEAST_WORTH),
        least_shift=model.least_shift,
        short_gap=model.short_gap,
    )


def _differences(y: FloatArray, lag: int) -> FloatArray:
    """Differences at `lag`, less the trend's slope, as many as there are samples."""
    change = y[lag:] - y[:-lag]
    blocks = np.sort(change[: len(change) // BLOCK * BLOCK].reshape(-1, BLOCK), axis=1)
    if len(blocks):
        centres = BLOCK * np.arange(len(blocks)) + BLOCK // 2
        change -= np.interp(np.arange(len(change)), centres, blocks[:, TRIMMED:-TRIMMED].mean(axis=1))
    else:
        change -= median_of(change)
    return np.concatenate([change[:lag], change])


def _rough_phi(near: FloatArray, far: FloatArray) -> float:
    """From squared differences at lags 1 and 2, whose means are as 1 to 1 + phi. Each is clipped alike."""
    phi, unit = 0.0, np.minimum(near, 4).sum()
    for _ in range(ROUGH_TURNS if unit else 0):
        phi = float(np.clip(np.minimum(far, 4 * (1 + phi)).sum() / unit - 1, 0, PHI_RANGE[1]))
    return phi


def _outliers(
    samples: Samples,
    deviation: FloatArray,
    least_scale: FloatArray,
    allowance: FloatArray | float,
) -> BoolArray:
    present = samples.present
    scale, _ = local_scale(deviation, samples, present)
    # A long burst swells the scale of its own blocks, and would hide behind that.
    padded = with_edges(scale, 3 * BLOCK)
    beside = np.maximum(padded[: len(scale)], padded[-len(scale) :])
    scale = np.where(np.abs(deviation) > BURST * beside, np.minimum(scale, beside), scale)
    found = stand_out(deviation, np.maximum(scale, least_scale), allowance + 2 * samples.quantisation.quantum)
    outliers = np.zeros(len(samples.values), bool)
    outliers[present] = found & (found.mean() < 0.5)  # What most samples do is no outlier.
    return outliers


def _distance_from_fit(
    samples: Samples, track: Track, fitted: FloatArray, cuts: IntArray, slots: IntArray
) -> FloatArray:
    """Residuals of samples that the fit left out. One at a step belongs to the nearer level."""
    y, after = samples.values[slots], np.searchsorted(track.slot, slots)
    before, inside = np.maximum(after - 1, 0), np.minimum(after, len(fitted) - 1)
    nearer = np.where(np.abs(y - fitted[before]) < np.abs(y - fitted[inside]), fitted[before], fitted[inside])
    at_break = among(after, cuts) | among(after, track.walls)
    return y - np.where(at_break, nearer, np.interp(samples.ticks[slots], track.x, fitted))


def _autocorrelation(noise: FloatArray, slot: IntArray, used: float) -> float:
    """The AR(1) coefficient of standardised residuals, corrected for the share `used` by the fits."""
    spacing = np.diff(slot)
    lag = max(int(median_of(spacing)), 1) if (spacing == 1).mean() < 0.2 else 1
    noise = np.clip(noise, -4, 4)
    later, earlier = noise[1:][spacing == lag], noise[:-1][spacing == lag]
    energy = np.sqrt(np.sum(later**2) * np.sum(earlier**2))
    if energy < 1e-3 * len(later) or not len(later):
        return 0.0
    phi = float(np.sum(later * earlier) / energy)
    phi += (1 + phi) * used + 3 * phi / len(later)
    # Negative correlation sharpens every test, so only what is beyond doubt counts.
    phi = phi ** (1 / lag) if phi > 0 else min(phi + 3 / np.sqrt(len(later)), 0.0) * (lag == 1)
    return float(np.clip(phi, *PHI_RANGE))


def _inheritance(ticks: IntArray, phi: float) -> tuple[FloatArray, FloatArray]:
    """How much noise each sample inherits, and the deviation of the rest in units of one innovation."""
    ar, share = np.full(len(ticks), phi), np.ones(len(ticks))
    gaps = np.flatnonzero(ticks[1:] - ticks[:-1] > 1) + 1
    ar[0], ar[gaps] = 0, phi ** (ticks[gaps] - ticks[gaps - 1])
    share[0], share[gaps] = (1 - phi**2) ** -0.5, np.sqrt((1 - ar[gaps] ** 2) / (1 - phi**2))
    return ar, share


def _track(samples: Samples, slot: IntArray, phi: float, scale: FloatArray) -> Track:
    ticks = samples.ticks[slot]
    ar, share = _inheritance(ticks, phi)
    walls = np.concatenate([[0], np.flatnonzero(np.diff(ticks) > samples.long_gap) + 1, [len(slot)]])
    opening = np.sqrt(1 - phi**2) / scale
    return Track(slot, ticks.astype(float), samples.values[slot], ar, 1 / (scale * share), opening, walls)
