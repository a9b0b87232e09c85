"""Train the default verdict on generated series: python -m training."""
