from dataclasses import replace

import numpy as np
import pytest

from scancp._scan.calibrated.noise import rough_model
from scancp._scan.calibrated.samples import Samples


@pytest.mark.parametrize("rung", [0, 3, -1])
def test_a_model_that_remembers_answers_as_a_fresh_one(rung):
    rng = np.random.default_rng(0)
    y = np.where(rng.random(4000) < 0.02, np.nan, rng.normal(size=4000))
    y[2500:2700] = np.nan
    model = rough_model(Samples.of(y, np.arange(len(y)), 100, 12)).on_rung(rung)
    steps = np.empty(0, np.int64)
    for slot in [*rng.choice(model.track.slot[1:], 12), 1000, 1000]:
        steps, wanted, fresh = np.setxor1d(steps, slot), rng.random(len(y)) < 0.5, replace(model)
        which = np.arange(len(steps))
        np.testing.assert_allclose(model.scores(steps, wanted), fresh.scores(steps, wanted), atol=1e-9)
        np.testing.assert_allclose(model.verdicts(steps, which), fresh.verdicts(steps, which), atol=1e-9)
