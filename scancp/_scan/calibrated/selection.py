"""The steps of one stretch of a series: classify the proposals, keep the strongest, and measure them."""

from dataclasses import replace

import numpy as np

from scancp._arrays import FloatArray, IntArray
from scancp._scan.calibrated.contrasts import Contrasts
from scancp._scan.calibrated.features import Features
from scancp._scan.calibrated.findings import Findings, Steps
from scancp._scan.calibrated.network import Network, Networks
from scancp._scan.calibrated.positions import place
from scancp._scan.calibrated.proposal import LIKELY, strongest_apart
from scancp._scan.calibrated.review import Review
from scancp._scan.calibrated.samples import Samples
from scancp._scan.calibrated.transitions import spanned
from scancp._scan.settings import LEAST_SAMPLES

DOUBTFUL = -3.0  # log odds under which a proposal is no step at any alpha
OVERLOOKED = 3  # steps that the regression took for noise, from which all are tested again
LEAST_AGE = 2  # samples after a provisional change: one alone is never more than an outlier
LEAST_SIZE = 1.5  # standard errors that a step must reach if it is smaller than the noise
USUAL = 2.5  # deviations of the noise within which a stuck sensor's reading is one of its usual ones
# Alpha is counted over all kinds of series together, and restless ones would use up nearly all of it. So a
# short series with independent noise, such as a benchmark's history, has a head start.
SHORT = 1000  # samples
INDEPENDENT = 0.3  # autocorrelation
HEAD_START = 1.0  # log odds


def find_steps(samples: Samples, detector: FloatArray | None, networks: Networks) -> Findings:
    """Every step that some alpha would report, and any in the newest samples that may become one."""
    if len(samples.present) < LEAST_SAMPLES:
        return Findings.none(len(samples.values))
    review = Review.of(Features(samples, Contrasts.of(samples), detector), networks.proposal)
    steps, origins = _classify(review, networks.classifier)
    believed = np.zeros(len(review.given), bool)
    believed[origins[steps.odds > LIKELY]] = True
    if np.count_nonzero(believed & ~review.given) >= OVERLOOKED:
        at = review.proposals.candidates.at
        given = believed | review.given
        review = replace(review, given=given & strongest_apart(at, 1.0 * given + believed, 1))
        steps, _ = _classify(review, networks.classifier)
    score = np.abs(review.model.scores(steps.slot[steps.odds > LIKELY]))
    if len(samples.present) < SHORT and review.segments.autocorrelation() < INDEPENDENT:
        steps = replace(steps, odds=steps.odds + HEAD_START)
    return Findings(steps, review.model.outliers, score)


def _classify(review: Review, network: Network) -> tuple[Steps, IntArray]:
    """The proposals that may be steps, placed and measured, and which proposal each was."""
    samples = review.features.samples
    present = samples.present
    at, sign = review.proposals.candidates
    if not len(at):
        return Steps.none(), at
    hidden = network.read(review.rows())
    odds = network.odds(hidden)
    if odds.max() <= DOUBTFUL:
        return Steps.none(), at[:0]
    places = place(network, hidden, review.position_features(), at, len(present))
    has_room = (places[0] >= samples.min_segment) & (places[0] <= len(present) - LEAST_AGE)
    kept = np.flatnonzero(has_room & (odds > DOUBTFUL))
    kept = kept[
        strongest_apart(places[0, kept], odds[kept], samples.min_segment)
    ]  # A short stair is one step.
    kept = kept[np.argsort(places[0, kept])]
    at, low, high = places[:, kept]

    slots = present[at]
    likely = slots[odds[kept] > LIKELY]
    tested = review.test(likely, slots)
    noise = review.features.contrasts.unit
    sizes = review.measure(likely, slots, sign[kept], tested)
    shift, error = sizes.best(network.errors(hidden[kept]), samples.quantisation.floor, noise)
    # An interval spans the way from one level to the other, and any gap before it.
    start, stop = spanned(slots, review.transitions)
    low = np.minimum(present[low - 1] + 1, start)
    high = np.maximum(present[high], stop)
    steps = Steps(slots, low, high, shift, error, tested.statistic, odds[kept])

    # A sensor sticks at one of its usual readings, which is no new level.
    beside = present.take([at - samples.min_segment // 2, at + samples.min_segment // 2], mode="clip")
    least = USUAL * noise * (samples.unstuck[beside].sum(axis=0) == 1)
    rounding = max(samples.quantisation.least_shift, samples.quantisation.floor)
    least = np.maximum(least, np.minimum(LEAST_SIZE * error, noise))
    sized = sign[kept] * shift > np.maximum(least, rounding)
    return steps.take(sized), kept[sized]
