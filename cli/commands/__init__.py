"""A module for each command, whose `main(arguments)` returns the exit status."""
