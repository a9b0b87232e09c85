"""The steps of one series: the scout finds leads, the regression tests them, and the judge decides."""

import numpy as np

from scancp._arrays import BoolArray, FloatArray, IntArray
from scancp._scan.calibrated.contrasts import Contrasts
from scancp._scan.calibrated.evidence import Evidence
from scancp._scan.calibrated.findings import Findings, Steps, score_curve
from scancp._scan.calibrated.hearing import Hearing
from scancp._scan.calibrated.model import Verdicts
from scancp._scan.calibrated.network import Network, trained
from scancp._scan.calibrated.samples import Samples
from scancp._scan.calibrated.scout import LIKELY, foremost, place, scout
from scancp._scan.calibrated.significance import evidence_of, log_chance
from scancp._scan.calibrated.transitions import placed

LEAST_SAMPLES = 9  # under which nothing can be told of the noise
SIMULATED = 5e-4  # the least chance that generated series can vouch for: below it, the regression speaks
UNSEEN = 2.0  # standard errors under which the regression has not seen a shift that the judge has
BATCHES = 8  # of a level's samples, whose means show the error of its own


def hear(samples: Samples, detector: FloatArray | None) -> Hearing:
    evidence = Evidence(samples, Contrasts.of(samples), detector)
    return Hearing(evidence, scout(evidence, trained().scout))


def search_series(samples: Samples, detector: FloatArray | None, trials: int) -> Findings:
    """Every step that is likelier than not or nearly so, with its evidence in a series of `trials` samples."""
    if len(samples.present) < LEAST_SAMPLES:
        return Findings.none(len(samples.values), 1)
    hearing = hear(samples, detector)
    steps, odds = judge(hearing, trained().judge)
    learned = trained().calibration.false_alarms(odds, trials)
    floor = np.log(SIMULATED * max(trials / trained().calibration.lengths[-1], 1))
    tested = np.minimum(log_chance(steps.own_evidence[:, 0], trials), floor)
    steps = steps.with_evidence(evidence_of(np.where(learned > floor, learned, tested), trials))
    return Findings(steps, hearing.model.outliers[:, None], score_curve(hearing.model, steps, trials))


def judge(hearing: Hearing, network: Network) -> tuple[Steps, FloatArray]:
    """The leads that are steps, placed and measured, and their log odds. Their evidence is the regression's."""
    samples, (at, way) = hearing.evidence.samples, hearing.leads.candidates
    if not len(at):
        return Steps.none(1), np.empty(0)
    hidden = network.read(hearing.rows())
    odds, places = network.odds(hidden), place(network, hidden, hearing.around(), at, len(samples.present))
    kept = np.flatnonzero(_lasting(samples, places[0], way, odds))
    kept = kept[np.argsort(places[0, kept])]
    (at, low, high), way, odds = places[:, kept], way[kept], odds[kept]

    slots = samples.present[at]
    shift, error, evidence, _ = _measured(hearing, at, way, hearing.test(slots[odds > LIKELY], slots))
    low, high = samples.present[low - 1] + 1, samples.present[high]  # An interval spans any gap before it.
    steps = Steps(slots, low, high, evidence, shift[:, None], error[:, None], evidence[:, None])
    sized = way * shift > samples.grain.least_shift
    return placed(steps, hearing.transitions).take(sized), odds[sized]


def _lasting(samples: Samples, at: IntArray, way: IntArray, odds: FloatArray) -> BoolArray:
    """Leave no segment too short. One that goes and comes back is a burst, and a stair is one step."""
    segment, median, y = samples.min_segment, samples.median, samples.values[samples.present]
    kept: BoolArray = (at >= segment) & (at <= len(y) - segment) & (odds > LIKELY - 2)
    gap = at - at[:, None]
    pairs = (gap > 0) & (gap <= segment) & (way != way[:, None]) & (np.minimum(odds, odds[:, None]) > LIKELY)
    for first, second in np.argwhere(pairs):
        before, after = median[max(at[first] - segment, 0)], median[min(at[second] + segment, len(y) - 1)]
        if abs(after - before) < abs(np.median(y[at[first] : at[second]]) - before) / 5:
            kept[[first, second]] = False
    kept[kept] = foremost(at[kept], odds[kept], segment)
    return kept


def _measured(hearing: Hearing, at: IntArray, way: IntArray, verdicts: Verdicts) -> Verdicts:
    """The regression's sizes. Where rare events shifted, it set them aside, so the means of both sides speak."""
    samples = hearing.evidence.samples
    y, fences = samples.values[samples.present], np.r_[0, at, len(samples.present)]
    for k in np.flatnonzero(way * verdicts.shift < UNSEEN * verdicts.error):
        reach = 2 * samples.w
        sides = y[max(fences[k], at[k] - reach) : at[k]], y[at[k] : min(fences[k + 2], at[k] + reach)]
        means = [np.array([part.mean() for part in np.array_split(each, min(BATCHES, len(each)))]) for each in sides]
        shift = sides[1].mean() - sides[0].mean()
        error = np.sqrt(sum(each.var() / max(len(each) - 1, 1) for each in means)) + samples.grain.floor
        if way[k] * shift / error > way[k] * verdicts.shift[k] / verdicts.error[k]:
            verdicts.shift[k], verdicts.error[k] = shift, error
    return verdicts
