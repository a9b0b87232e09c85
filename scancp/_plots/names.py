"""Shorten the names of a fleet so that they still differ."""

import re
from collections import Counter
from collections.abc import Iterable

from scancp._plots.labels import shorten

# A word, a hump of camel case or a number, with the mark that follows it; or any other character.
_WORD = re.compile(r"(?:[A-Z]?[a-z]+|\d+)[\W_]?|.", re.DOTALL)


def short_names(names: Iterable[str], most: int) -> dict[str, str]:
    """A label of about `most` characters for each name. No two are alike."""
    cut = {name: shorten(name, most) for name in names}
    if len(set(cut.values())) == len(cut):
        return cut
    words = {name: _WORD.findall(name) for name in cut if len(name) > most}
    counts = Counter(word for own in words.values() for word in set(own))
    labels, seen = {}, Counter[str]()
    for name in cut:
        label = _rarest(words[name], counts, most) if name in words else name
        seen[label] += 1
        labels[name] = label if seen[label] == 1 else f"{label} ({seen[label]})"
    return labels


def _rarest(words: list[str], counts: Counter[str], most: int) -> str:
    """The words that fewest names have, and then their neighbours, for as long as there is room."""
    centre = min(range(len(words)), key=lambda place: counts[words[place]])
    order = sorted(range(len(words)), key=lambda place: (counts[words[place]], abs(place - centre)))
    label = shorten(_joined(words, order[:1]), most)
    for count in range(2, len(order)):
        longer = _joined(words, order[:count])
        if len(longer) > most:
            break
        label = longer
    return label


def _joined(words: list[str], kept: list[int]) -> str:
    text, after = "", 0
    for place in sorted(kept):
        text += "…" * (place > after) + words[place]
        after = place + 1
    return text + "…" * (after < len(words))
