"""Count the series that have some labels, and find the few labels that single a group of series out."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import combinations

from scancp_pipeline.alerts.selectors import labels_in

Labels = frozenset[tuple[str, str]]

MOST_COMBINED = 3  # labels of which every combination is tried


def label_set(text: str) -> Labels:
    """The labels in a `labels_text`."""
    return frozenset(labels_in(text).items())


class Fleet:
    """An inverted index of a run's series by label.

    Attributes:
        size: The number of series.
        names: The name of every label.
        is_labelled: Whether any label sets a group of series apart from the others.
    """

    def __init__(self, label_texts: Iterable[str]) -> None:
        self._having: dict[tuple[str, str], set[int]] = defaultdict(set)
        self._counts: dict[Labels, int] = {}
        self.size = 0
        for text in label_texts:
            for pair in labels_in(text).items():
                self._having[pair].add(self.size)
            self.size += 1
        self.names = {name for name, _ in self._having}
        self.is_labelled = any(1 < len(series) < self.size for series in self._having.values())

    def count(self, labels: Labels) -> int:
        """How many series have all these labels."""
        if not labels:
            return self.size
        if labels not in self._counts:
            smallest, *others = sorted((self._having.get(pair, set()) for pair in labels), key=len)
            self._counts[labels] = len(smallest.intersection(*others))
        return self._counts[labels]

    def singling_out(self, common: Labels) -> Labels:
        """The fewest of a group's `common` labels that match no more series than all of them do."""
        least = self.count(common)
        telling = sorted(pair for pair in common if self.count(frozenset([pair])) < self.size)
        for count in range(MOST_COMBINED + 1):
            for labels in map(frozenset, combinations(telling, count)):
                if self.count(labels) == least:
                    return labels
        return frozenset(telling)
