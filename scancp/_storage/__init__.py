"""Folders and buckets, their addresses and their faults."""
