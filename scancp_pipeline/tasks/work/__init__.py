"""What the stages ask of a worker. Each function reads and writes storage itself, and needs no Prefect."""
