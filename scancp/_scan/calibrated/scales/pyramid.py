"""One kind of change, tested in blocks of 1, 2, 4, … samples: its candidates, and what speaks for each.

A candidate is shown at widths relative to its own, so one network serves every width.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from scipy import signal

from scancp._arrays import FloatArray, IntArray
from scancp._scan.calibrated.contrasts import Table
from scancp._scan.calibrated.scales.kind import SIDE, Kind, Spot, beside_drift
from scancp._scan.calibrated.scales.tracks import Tracks

FEWEST_BLOCKS, WIDEST = 9, 2048
LEAST_SCORE, MANY_BLOCKS = 2.0, 40  # of a candidate; it rises among more blocks than this
BLOCKS_EACH = 16  # of the series for each candidate, at the least
VIEWS = (0.25, 0.5, 1, 2, 4)  # widths, over the candidate's own, in which the series is shown
NEIGHBOURS = np.arange(-3, 4)  # floors of the pyramid, from the candidate's own, whose tests are shown
CONTESTS, CONTEST_BLOCKS = (4, 8, 16), 24  # widths a side in which a change is fitted against smooth curves
RIVAL_PARTS = 8
LONGEST = 10_000  # samples: about the longest series that the networks learned from


class Floor(NamedTuple):
    """The tests at one width.

    Attributes:
        width: Of a block.
        noise: The deviation that chance gives a block.
        scores: A row a degree. Entry `k` speaks of a change where block `k` starts.
        usual: Each row's median size, and the peaks of two parts of the series that rank high.
    """

    width: int
    noise: float
    scores: FloatArray
    usual: FloatArray


@dataclass(frozen=True, eq=False)
class Pyramid:
    tracks: Tracks
    kind: Kind

    @cached_property
    def floors(self) -> list[Floor]:
        floors: list[Floor] = []
        width, n = self.kind.LEAST_WIDTH, len(self.tracks)
        while width <= min(n / FEWEST_BLOCKS, WIDEST):
            shown = self.kind.shown(self.tracks, np.linspace(0, n, n // width + 1))
            least = floors[-1].noise / 2 if floors else self.kind.LEAST_NOISE / np.sqrt(width)
            noise = max(float(_roughness(shown)), least)
            scores = np.array([_scores(self.kind, shown / noise, each) for each in self.kind.DEGREES])
            sizes, parts = np.abs(scores), np.arange(RIVAL_PARTS) * len(shown) // RIVAL_PARTS
            peaks = np.sort(np.maximum.reduceat(sizes, parts, axis=1))
            floors.append(
                Floor(width, noise, scores, np.array([np.median(sizes, axis=1), *peaks.T[[-2, -4]]]))
            )
            width *= 2
        return floors

    def candidates(self) -> list[Spot]:
        n, room, spots = len(self.tracks), max(self.tracks.samples.min_segment, 3), []
        for floor in self.floors:
            scores, count = floor.scores[1], floor.scores.shape[1]
            least = np.sqrt(LEAST_SCORE**2 + 2 * np.log(max(count / MANY_BLOCKS, 1)))
            peaks = np.r_[signal.find_peaks(scores, least)[0], signal.find_peaks(-scores, least)[0]]
            peaks = peaks[(peaks > 1) & (peaks < count - 1)]
            peaks = peaks[np.argsort(-np.abs(scores[peaks]), kind="stable")][: 4 + count // BLOCKS_EACH]
            signs = np.sign(scores[peaks]).astype(int)
            for at, sign in zip(
                self._placed(peaks * n / count, signs, floor.width).tolist(), signs, strict=True
            ):
                if room <= at <= n - room:
                    spots.append(Spot(at, int(sign), floor.width, 0, n))
        return spots

    def _placed(self, about: FloatArray, signs: IntArray, width: int) -> IntArray:
        """The likeliest slots within a width, by the same test in finer blocks."""
        n, fine = len(self.tracks), max(width // 4, 1)
        length = min(2 * SIDE * width, n) // fine
        starts = (about - SIDE * width).round().clip(0, n - length * fine)
        edges = starts[:, None] + fine * np.arange(length + 1)
        tests = _window_tests(self.kind, length, self.kind.DEGREES[1])
        scores = signs[:, None] * self.kind.shown(self.tracks, edges) @ tests.T
        scores[np.abs(edges[:, :-1] - about[:, None]) > width] = -np.inf
        return np.asarray(starts + fine * scores.argmax(axis=1), np.int64)

    def scores(self, spots: list[Spot]) -> FloatArray:
        """The score that made each a candidate."""
        rows = {floor.width: floor.scores[1] for floor in self.floors}
        blocks = ((rows[spot.width], spot.at / len(self.tracks)) for spot in spots)
        return np.abs([row[min(round(share * len(row)), len(row) - 1)] for row, share in blocks])

    def rows(self, spots: list[Spot]) -> Table:
        """What the network is shown: a row a candidate, with every change turned upwards."""
        at, sign, width, *_ = np.array(spots).T
        own, samples = np.log2(width // self.kind.LEAST_WIDTH).astype(int), self.tracks.samples
        whole = [
            np.log(min(len(self.tracks), LONGEST)) / 2 - 3,
            np.log(min(samples.min_segment, 32) / 12),
            np.log1p(samples.quantisation.quantum / self.tracks.unit),
            2 * np.mean(~samples.unstuck),
            2 * np.mean(self.tracks.moves.values < 0.1),
            samples.seasonal_noise is not None,
        ]
        columns = [
            *self._tests(at, sign, own),
            *(self._view(at, sign, width * each, own + int(np.log2(each))) for each in VIEWS),
            *(self._rivals(at, sign, width * each) for each in CONTESTS),
            *self._company(at, sign, width),
            *(np.log(each / width).clip(0, 4) for each in (at, len(self.tracks) - at)),
            *(np.log1p(each / width) / 2 for each in np.array(samples.periods or (0,))[[0, -1]]),
            np.log1p(np.abs(at[:, None] - self.tracks.steps).min(axis=1, initial=LONGEST**2) / width).clip(
                0, 3
            ),
            np.log(width) / 2,
            sign * (self.kind.DEGREES[0] == 0),  # Noise that swells is not noise that fades, upside down.
            np.tile(whole, (len(at), 1)),
        ]
        return np.nan_to_num(np.column_stack(columns)).clip(-6, 6).astype(np.float32)

    def _tests(self, at: IntArray, sign: IntArray, own: IntArray) -> list[FloatArray]:
        """On each floor near the candidate's: its scores, also over what is usual there, and the noise."""
        margin = NEIGHBOURS[-1]
        table = np.zeros((len(self.floors) + 2 * margin, len(at), 4 * len(self.kind.DEGREES) + 2))
        noises = np.log([floor.noise * np.sqrt(floor.width) for floor in self.floors])
        for floor, noise, rows in zip(self.floors, noises, table[margin:], strict=False):
            count = floor.scores.shape[1]
            scores = floor.scores[:, (at * count / len(self.tracks)).round().astype(int).clip(1, count - 1)].T
            over = np.vstack([np.full(len(floor.scores), 3), (floor.usual + 0.3) * [[4], [0.5], [1]]])
            rows[:, :-2] = np.arcsinh(sign[:, None, None] * scores[:, None] / over).reshape(len(at), -1)
            rows[:, -2], rows[:, -1] = noise - noises[own], 1
        return [noises[own] / 2, *table[own + margin + NEIGHBOURS[:, None], np.arange(len(at))]]

    def _view(self, at: IntArray, sign: IntArray, width: FloatArray, floor: IntArray) -> FloatArray:
        """The blocks around each candidate, from the middle of the move and over its size and the noise."""
        noise = np.array([each.noise for each in self.floors])[floor.clip(0, len(self.floors) - 1)]
        edges = at[:, None] + width[:, None] * np.arange(-SIDE - 1, SIDE + 1)
        view = sign[:, None] * self.kind.stepped(self.tracks, edges)
        before, after = _mean(view[:, SIDE - 4 : SIDE]), _mean(view[:, SIDE : SIDE + 4])
        rough = _mean(np.abs(np.diff(view, 2))) + noise / 4
        scale = np.hypot(after - before, rough) / 2
        view = np.arcsinh((view - (before + after)[:, None] / 2) / scale[:, None])
        summary = np.arcsinh((after - before) / rough), np.log(rough / noise)
        return np.asarray(np.column_stack([view, *summary]) * (width[:, None] >= 1))

    def _rivals(self, at: IntArray, sign: IntArray, half: IntArray) -> FloatArray:
        """How well polynomials of several degrees fit the window, without the change and with it."""
        start, stop = (at - half).clip(0), (at + half).clip(max=len(self.tracks))
        edges = start[:, None] + (stop - start)[:, None] * np.linspace(0, 1, CONTEST_BLOCKS + 1)
        since = (edges[:, 1:] + edges[:, :-1]) / 2 - at[:, None]
        shown, shape = self.kind.shown(self.tracks, edges), sign[:, None] * self.kind.shape(since)
        rough = np.square(np.diff(shown, 3)).mean(axis=1) / 20 * CONTEST_BLOCKS + 1e-9
        columns: list[FloatArray] = []
        for degree in self.kind.DEGREES[0] + np.array([0, 1, 2, 4]):
            left, change = (each - each @ _smoother(degree) for each in (shown, shape))
            fitted = (left * change).sum(axis=1) / np.sqrt(np.square(change).sum(axis=1) + 1e-12)
            misfit = np.maximum(np.square(left).sum(axis=1) - fitted**2, 0) + rough / 100
            if not columns:
                plainest = misfit
                columns.append(np.log(misfit / rough))
            columns += [
                np.arcsinh(2 * fitted / np.sqrt(misfit)),
                np.arcsinh(2 * np.log((misfit + fitted**2) / plainest)),
            ]
        return np.column_stack(columns)

    def _company(self, at: IntArray, sign: IntArray, width: IntArray) -> list[FloatArray]:
        """What else goes on around each candidate: in its level, its moves, its spikes and its gaps."""
        tracks, edges = (
            self.tracks,
            at[:, None] + width[:, None] * np.array([-24, -10, -4, -1, 0, 1, 4, 10, 24.0]),
        )
        level, moves, spikes = (each.means(edges) for each in (tracks.level, tracks.moves, tracks.spikes))
        level -= _mean(level[:, 3:5])[:, None]
        level /= _mean(moves)[:, None]
        lean = np.where(self.kind.DEGREES[0], sign, np.sign(level[:, 5] - level[:, 2]))[:, None]
        return [
            np.arcsinh(lean * level) / 2,
            np.log(moves.clip(1e-3)),
            np.arcsinh(4 * lean * spikes),
            2 - 2 * tracks.present.means(edges),
        ]


def _mean(values: FloatArray) -> FloatArray:
    """That of each row, without its NaN."""
    return np.asarray(np.nansum(values, axis=1) / np.maximum((~np.isnan(values)).sum(axis=1), 1))


def _roughness(shown: FloatArray) -> FloatArray:
    """The deviation of white noise with these third differences, to which a drift adds little."""
    sizes = np.abs(np.diff(shown, 3))
    return np.asarray(np.minimum(sizes, 3 * np.median(sizes)).mean() / np.sqrt(20) / 0.78)


@cache
def _smoother(degree: int) -> FloatArray:
    basis = np.linalg.qr(np.vander(np.linspace(-1, 1, CONTEST_BLOCKS), degree + 1))[0]
    return np.asarray(basis @ basis.T)


@cache
def _window_tests(kind: Kind, length: int, degree: int) -> FloatArray:
    times = np.arange(length, dtype=np.float64) + 0.5
    return beside_drift(times, degree, kind.shape(times - np.arange(length)[:, None]))[0]


def _scores(kind: Kind, shown: FloatArray, degree: int) -> FloatArray:
    """At an end the window stays, off centre."""
    length = min(2 * SIDE, len(shown))
    tests = _window_tests(kind, length, degree)
    if length == len(shown):
        return np.asarray(tests @ shown)
    ends = tests[:SIDE] @ shown[:length], tests[SIDE + 1 :] @ shown[-length:]
    return np.concatenate([ends[0], np.correlate(shown, tests[SIDE]), ends[1]])
