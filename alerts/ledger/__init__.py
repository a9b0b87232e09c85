"""What outlives a run: each change and series that was ever seen, and what is still to be told of them."""
