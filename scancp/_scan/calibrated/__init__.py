"""The calibrated threshold: test each step against the trend and the noise, at a stated error rate."""
