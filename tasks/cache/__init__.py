"""The cache in the output, and the batches of series that pass through it."""
