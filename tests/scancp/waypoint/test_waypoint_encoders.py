import subprocess
import sys

import numpy as np
import pytest
import torch
from pytorch_lightning import LightningModule
from torch import nn

from scancp import InputError, Waypoint


@pytest.fixture
def y():
    return np.random.default_rng(0).normal(size=800) * np.repeat([1, 30], [600, 200])


def deep(input_size, encode_size, hidden):
    sizes = [input_size, hidden, encode_size, input_size]
    return nn.Sequential(nn.Dropout(0.1), *map(nn.Linear, sizes, sizes[1:]))


def test_a_plain_torch_module_is_trained_and_then_run_without_dropout(y):
    detector = Waypoint(encoderclass=deep, encoder_kwargs={"hidden": 8}, epochs_init=5).fit(y)
    assert abs(detector.changepoints_[0] - 600) <= 2
    np.testing.assert_array_equal(detector.predict_scores(y[:-1]), detector.predict_scores(y)[:-1])


def test_a_lightning_module_trains_in_its_own_way_for_the_epochs_asked(y):
    epochs = []

    class Robust(LightningModule):
        def __init__(self, input_size, encode_size):
            super().__init__()
            self.layers = deep(input_size, encode_size, 8)

        def forward(self, windows):
            return self.layers(windows)

        def training_step(self, windows, batch_index):
            return (self(windows) - windows).abs().mean()

        def on_train_epoch_end(self):
            epochs.append(self.current_epoch)

        def configure_optimizers(self):
            return torch.optim.SGD(self.parameters(), lr=0.1)

    Waypoint(encoderclass=Robust, epochs_init=3, epochs_retrain=2, retrain_size=64).fit(y)
    assert epochs == [0, 1, 2, 0, 1]


@pytest.mark.parametrize(
    ("encoderclass", "message"), [(nn.Linear, "shaped like its input"), (max, "torch module")]
)
def test_what_is_no_autoencoder_is_refused(y, encoderclass, message):
    with pytest.raises(InputError, match=message):
        Waypoint(encoderclass=encoderclass).fit(y)


def test_torch_is_not_loaded_until_there_is_something_to_train():
    code = "import scancp, sys; scancp.Waypoint().update([1.0, 2.0]); assert 'torch' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)
