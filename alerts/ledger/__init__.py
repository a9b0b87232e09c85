"""What outlives a run: each change and series that was ever seen, and the undelivered messages."""
