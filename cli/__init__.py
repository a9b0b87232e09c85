"""The `scancp` command, and all that it prints."""
