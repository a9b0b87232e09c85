"""How Prefect runs the stages: their retries, cache records, log and progress."""
