"""The commands' flags, a file for each family of commands. None imports what a command needs to run."""
