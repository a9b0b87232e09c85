"""Models of the tables that enter and leave a run, and of its configuration."""
