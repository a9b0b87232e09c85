"""Find a series' cycles, and tell them from evenly spaced shifts."""
