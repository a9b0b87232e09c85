"""Change scores for `MovingWindow`, and the protocol by which to add one."""

from scancp.scores._cusum import CUSUM
from scancp.scores._gaussian import GaussianMeanVariance
from scancp.scores._linear_trend import LinearTrend
from scancp.scores._protocol import ChangeScore

__all__ = ["CUSUM", "ChangeScore", "GaussianMeanVariance", "LinearTrend"]
