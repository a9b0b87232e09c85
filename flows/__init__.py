"""The flows, which chain the stages: `pipeline` under Prefect, and `detect` in one process."""
