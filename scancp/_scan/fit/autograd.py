"""The same loss and gradient as in `fused`, in torch, for any device."""

import numpy as np
import torch
from numpy.lib.stride_tricks import sliding_window_view

from scancp._scan.fit.basis import SHAPES, positions
from scancp._scan.fit.batch import WindowBatch
from scancp._scan.fit.fused import Evaluation


def evaluate(batch: WindowBatch, weights: torch.Tensor) -> Evaluation:
    """Run every window's network forwards and backwards, on the device that holds `weights`."""
    network = batch.network
    level, slope, shrink, limits = batch.frames.T[:, :, None]
    exact_x = positions(network.length)
    standardised = (sliding_window_view(batch.values, network.length) - level - slope * exact_x) * shrink
    x, target, limit = (
        torch.from_numpy(array.astype(np.float32)).to(weights.device)
        for array in (exact_x, standardised, limits)
    )

    middle, reach = SHAPES[network.activation]
    offset, shortcut, out, gain, bias = torch.split(weights, [1, 1, *[network.units] * 3], dim=1)
    hidden = middle + reach * torch.tanh(reach * (gain[:, :, None] * x + bias[:, :, None]))
    fitted = offset + shortcut * x + (out[:, :, None] * hidden).sum(dim=1)
    miss = torch.where(target.isnan(), 0.0, fitted - target)
    clipped = miss.detach().clamp(-limit, limit)  # Huber's loss, whose derivative this is
    loss = (clipped * (miss - clipped / 2)).mean(dim=1)
    # Summed, so that each window's gradient is that of its own loss.
    (gradient,) = torch.autograd.grad(loss.sum(), weights)
    return Evaluation(*(each.detach().cpu().numpy() for each in (loss, miss.square().sum(dim=1), gradient)))
