"""Judge one run of a benchmark suite against its history."""

DEFAULT_ALPHA = 0.025  # for a false regression, and as much again for a false improvement
