"""Read the results of benchmark tools. Each format says what its fields mean, so nothing is guessed."""

# The default `min_segment` of their series: a regression that is reverted after five commits is no outlier.
MIN_SEGMENT = 4
