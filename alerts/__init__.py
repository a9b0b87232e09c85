"""The ledger of changes, the alert rules, the messages and their delivery. No Prefect or Dask."""
