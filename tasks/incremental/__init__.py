"""What the stages of an incremental run share: the checkpoint, the shards, and their tables."""
