"""The examples of slope and of spread: draw series with both, and label the candidates of each."""

import numpy as np

from scancp._scan.calibrated.findings import Steps
from scancp._scan.calibrated.network import Network
from scancp._scan.calibrated.samples import Samples
from scancp._scan.calibrated.scales.pyramid import Pyramid
from scancp._scan.calibrated.scales.search import MEASURES, believed
from scancp._scan.calibrated.scales.tracks import Tracks
from scancp._scan.settings import ScanSettings
from scancp._scan.stages import prepare
from scancp._signal import as_series
from training.calibration import quiet_lengths
from training.examples import Examples, packed, shifts_in, without_season
from training.kinds import drifting, roaming, sawtooth, sensor, steady
from training.parts import Rng, Unbroken, chance, span
from training.series import any_kind, any_length, recorded
from training.shifts import Shifts, with_shifts
from training.turns import NONE, with_corners, with_spreads

COMMON = [steady, steady, sawtooth, sensor, drifting, roaming]  # where people look for leaks and wear
MOST_OTHERS = 14  # candidates of a series that are no change, and that the network is shown


def examples(seed: list[int], count: int) -> dict[str, Examples]:
    """Those of `count` series, for each kind."""
    rng, parts = Unbroken(np.random.PCG64(seed)), {name: [] for name in MEASURES}
    for _ in range(count):
        tracks, truth = _drawn(rng, any_length(rng), changing=True)
        for name, kind in MEASURES.items():
            if spots := (pyramid := Pyramid(tracks, kind)).candidates():
                parts[name].append(_labelled(rng, pyramid, spots, truth[name]))
    return {name: Examples.join(own) for name, own in parts.items()}


def highest_odds(seed: list[int], count: int, *networks: Network) -> np.ndarray:
    """A row for each of `count` quiet series: which length it is near, and each kind's highest log odds."""
    rng, rows = Unbroken(np.random.PCG64(seed)), []
    for which, n in quiet_lengths(rng, count):
        tracks, _ = _drawn(rng, n, changing=False)
        pairs = zip(MEASURES.values(), networks, strict=True)
        odds = [believed(Pyramid(tracks, kind), network)[1] for kind, network in pairs]
        rows.append((which, *(each.max(initial=-np.inf) for each in odds)))
    return np.array(rows)


def _drawn(rng: Rng, n: int, *, changing: bool) -> tuple[Tracks, dict[str, Shifts]]:
    """A series as the search sees it, and its changes of each kind, placed in its tracks."""
    settings = ScanSettings(min_segment=int(span(rng, 3, 32)) if n > 300 and chance(rng, 0.05) else None)
    kind = rng.choice(COMMON) if chance(rng, 0.35) else any_kind(rng, n)
    segment = settings.segment_for(n)
    background, truth = kind(rng, n, segment), dict.fromkeys(MEASURES, NONE)
    plain = background
    if changing and n > 14 and chance(rng, 0.45):
        background, truth["spread"] = with_spreads(rng, background, segment)
    if changing and chance(rng, 0.55):
        background, truth["slope"] = with_corners(rng, background, segment)
    y, shifts = background.values, NONE
    if changing and not background.redraw and chance(rng, 0.3):
        y, shifts = with_shifts(rng, background, segment, plain=True)
    places = np.unique(np.r_[shifts.places, truth["slope"].places, truth["spread"].places])
    drawn = recorded(rng, plain, y, shifts, places, segment)
    prepared = prepare(as_series(drawn.y), settings)
    grid = prepared.grid
    samples = Samples.of(grid.values[:, 0], grid.ticks, prepared.fit.w, settings.segment_for(len(grid.slots)))
    slots = grid.slots[drawn.shifts.places]
    sizes = shifts_in(samples, slots, drawn)
    samples = without_season(rng, samples, grid, drawn, slots, sizes)
    tracks = Tracks.of(samples, _as_found(rng, samples, slots, sizes))
    slots = {name: grid.slots[np.searchsorted(drawn.kept, own.places)] for name, own in truth.items()}
    return tracks, {name: own._replace(places=slots[name] - tracks.first) for name, own in truth.items()}


def _as_found(rng: Rng, samples: Samples, slots: np.ndarray, sizes: np.ndarray) -> Steps:
    """The steps as a scan would give them: a little off, and not all."""
    move = np.abs(np.diff(samples.readings)).mean()
    sizes = sizes + np.minimum(move * span(rng, 0.1, 1), np.abs(sizes) / 4) * rng.normal(size=len(sizes))
    doubt = (8 * (move / sizes) ** 2).clip(0, 12).astype(int)
    steps = Steps(slots, slots - doubt, slots + doubt, sizes, *np.zeros((3, len(slots))))
    return steps.take(rng.random(len(slots)) > np.where(np.abs(sizes) < 4 * move, 0.4, 0.1))


def _labelled(rng: Rng, pyramid: Pyramid, spots: list, truth: Shifts) -> Examples:
    """A candidate has a change if one that goes its way lies within its width."""
    at, sign, width, *_ = np.array(spots).T
    near = np.abs(at[:, None] - truth.places) <= np.maximum(width, 2)[:, None]
    label = (near & (sign[:, None] * truth.sizes > 0)).any(axis=1)
    rows = pyramid.rows(spots)
    strength = width * pyramid.scores(spots).clip(0, 8) ** 4
    share = np.where(label, 1, (MOST_OTHERS * strength / (strength[~label].sum() + 1)).clip(0.1, 1))
    kept = rng.random(len(label)) < share
    weight = min(1, (6 / max(len(truth.places), 1)) ** 0.5) / share[kept]
    unplaced = np.zeros(kept.sum(), bool), np.empty((0, 1, 1)), np.empty(0, int), np.empty((0, 0))
    return packed(rows[kept], label[kept], weight, *unplaced)
