"""Choose series by their names and labels, alike in rules, mutes and searches.

A pattern is a whole name in which * and ? are wildcards, or label matchers such as `service=cart,zone!=b`.
A matcher's value may have wildcards too, unless it is in double quotes.
"""

import json
import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from scancp._arrays import BoolArray
from scancp_pipeline.schemas.alert_rules import name_pattern

SERIES_NAME = "__series__"  # in a matcher, the series' whole name

_QUOTED = r'"(?:[^"\\]|\\["\\/bfnrt]|\\u[0-9a-fA-F]{4})*"'
_MATCHER = re.compile(rf'\s*({_QUOTED}|[^=!,{{}}"]+?)\s*(!?=)\s*({_QUOTED}|[^,{{}}"]*?)\s*(?:,|\Z)')
_PLAIN = re.compile(r"[\w.:/@+-]+")
_CHARACTER = r'(?:[^"\\]|\\.)'  # of a text in JSON


class Matcher(NamedTuple):
    """One condition on a label. As in Prometheus, a label that is missing counts as empty."""

    label: str
    value: str
    negated: bool = False
    literal: bool = False

    def select(self, names: pd.Series, labels: pd.Series) -> BoolArray:
        """Which of these series meet it. `labels` has each one's `labels_text`."""
        if self.label == SERIES_NAME:
            found = np.asarray(names == self.value if self.literal else _named(self.value, names), bool)
        elif self.value:
            found = _containing(labels, self._expression())
        else:
            found = ~_containing(labels, Matcher(self.label, "*")._expression())
        return ~found if self.negated else found

    def _expression(self) -> str:
        """Finds the label in JSON. That is many times faster than parsing the labels of a large fleet."""
        value = re.escape(_json(self.value))
        if not self.literal:
            value = value.replace(r"\?", _CHARACTER).replace(r"\*", f"{_CHARACTER}*")
        return f"[{{,]{re.escape(_json(self.label))}:{value}[,}}]"


def labels_text(labels: Mapping[str, str]) -> str:
    """A series' labels as the ledger stores them."""
    return _json(dict(sorted(labels.items()))) if labels else ""


def labels_in(text: str) -> dict[str, str]:
    """The inverse of `labels_text`."""
    labels: dict[str, str] = json.loads(text) if text else {}
    return labels


def matchers_in(pattern: str) -> list[Matcher]:
    """The pattern's label matchers. There are none if it is only a name."""
    text = pattern[1:-1] if pattern.startswith("{") and pattern.endswith("}") else pattern
    matchers = []
    position = 0
    while position < len(text):
        if not (found := _MATCHER.match(text, position)):
            return []
        label, operator, value = found.groups()
        matchers.append(Matcher(_unquoted(label), _unquoted(value), operator == "!=", value.startswith('"')))
        position = found.end()
    return matchers


def pattern_for(labels: Mapping[str, str]) -> str:
    """The pattern that matches exactly the series with these labels."""

    def written(text: str) -> str:
        return text if _PLAIN.fullmatch(text) else _json(text)

    return ",".join(f"{written(label)}={written(value)}" for label, value in labels.items())


def select(pattern: str, names: pd.Series, labels: pd.Series) -> BoolArray:
    """Which of these series the pattern matches, by name or by labels."""
    found = _named(pattern, names)
    if matchers := matchers_in(pattern):
        found |= select_all(matchers, names, labels)
    return found


def select_all(matchers: list[Matcher], names: pd.Series, labels: pd.Series) -> BoolArray:
    """Which of these series meet every matcher."""
    found = np.ones(len(names), bool)
    for matcher in matchers:
        found &= matcher.select(names, labels)
    return found


def _named(pattern: str, names: pd.Series) -> BoolArray:
    match = name_pattern(pattern).match
    return np.array([bool(match(name)) for name in names.tolist()], bool)


def _containing(texts: pd.Series, expression: str) -> BoolArray:
    return np.asarray(texts.str.contains(expression), bool)


def _json(value: object) -> str:
    return json.dumps(value, ensure_ascii=False, separators=(",", ":"))


def _unquoted(text: str) -> str:
    return str(json.loads(text, strict=False)) if text.startswith('"') else text
