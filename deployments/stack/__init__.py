"""The production stack on one machine, to look at and to put through faults."""
