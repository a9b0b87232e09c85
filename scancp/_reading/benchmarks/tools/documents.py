"""The JSON documents in a file, which may hold several runs one after another."""

import json
import re
from collections.abc import Iterator
from typing import Any

_GAP = re.compile(r"[\s;]*")


def documents(text: str) -> Iterator[Any]:
    """Each document, whether they follow one another or stand a line each."""
    decoder = json.JSONDecoder()
    end = 0
    while (gap := _GAP.match(text, end)) and gap.end() < len(text):
        document, end = decoder.raw_decode(text, gap.end())
        yield document


def objects(text: str) -> Iterator[Any]:
    """Each run of a tool that writes an object a run. Runs may also have been gathered in a list."""
    for document in documents(text):
        yield from document if isinstance(document, list) else [document]


def has_keys(head: str, *keys: str) -> bool:
    """Whether the start of a file is JSON that has all these keys, at any depth."""
    return head.lstrip().startswith(("{", "[")) and all(re.search(rf'"{key}"\s*:', head) for key in keys)
