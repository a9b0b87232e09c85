"""The Prefect tasks: a file a stage, named as in the flow's diagram. The folders hold what the stages share.

A stage's file holds its task, and below it the work that the task hands to a Dask worker.
"""
