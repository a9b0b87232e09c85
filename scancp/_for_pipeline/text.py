"""Names and numbers, written as the report writes them."""

from scancp._plots import labels

__all__ = ["labels"]
