"""The steps of one series: the scout finds leads, the regression tests them, and the judge decides."""

from dataclasses import replace

import numpy as np

from scancp._arrays import FloatArray, IntArray, among
from scancp._scan.calibrated.company import in_company
from scancp._scan.calibrated.contrasts import Contrasts
from scancp._scan.calibrated.evidence import Evidence
from scancp._scan.calibrated.findings import Findings, Steps, score_curve
from scancp._scan.calibrated.hearing import Hearing
from scancp._scan.calibrated.network import Network, trained
from scancp._scan.calibrated.samples import Samples
from scancp._scan.calibrated.scout import LIKELY, foremost, place, scout
from scancp._scan.calibrated.significance import evidence_of, log_chance
from scancp._scan.calibrated.switching import with_switches
from scancp._scan.calibrated.transitions import spanned
from scancp._scan.settings import LEAST_SAMPLES

DOUBTFUL = -2.0  # log odds under which a lead is no step at any alpha
CERTAIN = 10.0  # log odds beyond the table, where the regression goes on alone
OVERLOOKED = 3  # steps that the regression took for noise, from which it is asked again
USUAL = 2.5  # deviations of the noise
# The longer a real series, the likelier it holds something that no generated one did, which fools the judge.
TAME, WILDER = 400, 10  # samples from which a margin allows for that, and the widest margin
# Few quiet series that fool the judge also give the regression such a chance: in textbook noise, and in any.
CLEAR, OVERWHELMING, RARER = np.log([1e-4, 1e-10, 10])


def hear(samples: Samples, detector: FloatArray | None) -> Hearing:
    evidence = Evidence(samples, Contrasts.of(samples), detector)
    return Hearing(evidence, scout(evidence, trained().scout))


def search_series(
    samples: Samples, detector: FloatArray | None, trials: int, *, alone: bool = False
) -> Findings:
    """Every step that some alpha would report, with its evidence in a series of `trials` samples.

    With `alone`, no step gains by the company of others.
    """
    if len(samples.present) < LEAST_SAMPLES:
        return Findings.none(len(samples.values), 1)
    hearing = hear(samples, detector)
    hearing, vouched = (hearing, None) if alone else with_switches(hearing)
    steps, odds = judge(hearing, trained().judge, vouched)
    believed = steps.slot[odds > LIKELY]
    if np.count_nonzero(~among(believed, hearing.likely)) >= OVERLOOKED:
        hearing = replace(hearing, believed=believed)
        steps, odds = judge(hearing, trained().judge, vouched)
    table, model = trained().calibration, hearing.model
    if not len(odds):
        return Findings(steps, model.outliers[:, None], score_curve(model, steps, trials))
    learned, tested = table.false_alarms(odds, trials), log_chance(steps.evidence, trials)
    chances = table.log_chances(odds, steps.evidence, trials, float(np.clip(trials / TAME, 1, WILDER)))
    backed = tested < (CLEAR if model.is_textbook else OVERWHELMING)
    chances[backed] = np.minimum(chances, np.maximum(tested, learned - RARER))[backed]
    if not alone:
        chances = in_company(samples, steps, odds, learned, tested, chances)
    steps = steps.with_evidence(evidence_of(chances, trials))
    return Findings(steps, model.outliers[:, None], score_curve(model, steps, trials))


def judge(hearing: Hearing, network: Network, vouched: IntArray | None = None) -> tuple[Steps, FloatArray]:
    """The leads that are steps, placed and measured, with the regression's evidence, and their log odds.

    Those at the slots `vouched` are certain, if the regression confirms them.
    """
    samples, (at, way) = hearing.evidence.samples, hearing.leads.candidates
    if not len(at):
        return Steps.none(1), np.empty(0)
    hidden = network.read(hearing.rows())
    odds, places = network.odds(hidden), place(network, hidden, hearing.around(), at, len(samples.present))
    if vouched is not None:
        odds = np.where(hearing.confirms(vouched), odds.clip(CERTAIN), odds)
    room = np.minimum(places[0], len(samples.present) - places[0])
    kept = np.flatnonzero((room >= samples.min_segment) & (odds > DOUBTFUL))
    kept = kept[foremost(places[0, kept], odds[kept], samples.min_segment)]  # A short stair is one step.
    kept = kept[np.argsort(places[0, kept])]
    (at, low, high), way, odds = places[:, kept], way[kept], odds[kept]

    slots = samples.present[at]
    tested = hearing.test(slots[odds > LIKELY], slots)
    sizes = hearing.measure(slots[odds > LIKELY], slots, way, tested)
    shift, error = sizes.best(network.errors(hidden[kept]))
    start, stop = spanned(slots, hearing.transitions)
    # An interval spans the way from one level to the other, and any gap before it.
    low, high = np.minimum(samples.present[low - 1] + 1, start), np.maximum(samples.present[high], stop)
    steps = Steps(slots, low, high, tested.evidence, shift[:, None], error[:, None], tested.evidence[:, None])
    # A sensor sticks at one of its usual readings, which is no new level.
    beside = samples.present.take([at - samples.min_segment // 2, at + samples.min_segment // 2], mode="clip")
    least = USUAL * hearing.evidence.contrasts.unit * (samples.lively[beside].sum(axis=0) == 1)
    sized = way * shift > np.maximum(samples.grain.least_shift, least)
    return steps.take(sized), odds[sized]
