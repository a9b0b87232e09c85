"""Judge one run of a benchmark suite against its history."""
