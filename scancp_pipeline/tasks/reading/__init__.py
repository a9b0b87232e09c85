"""Read tables as people save them. Nothing here imports Prefect."""
