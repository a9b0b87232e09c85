"""One Prefect task a stage, and the reading and writing of storage."""
