"""What the inputs name: files, runs of files, and servers' addresses."""
