"""Split a series' name into what it measures and its labels, so that a card says neither twice."""

from collections.abc import Mapping

METRIC_LABEL = "__name__"  # by which Prometheus gives a series' metric


def metric_of(name: str, labels: Mapping[str, str]) -> str:
    """A name such as `up{job="db"}` or `up/db` as only `up`. It stays whole if that would lose anything."""
    metric, _, inside = name.partition("{")
    rest = inside.removesuffix("}")
    for label, value in sorted(labels.items(), key=lambda pair: -len(pair[0])):
        rest = rest.replace(f'{label}="{value}"', "", 1)
    if metric and inside and not rest.strip(", "):
        return metric
    values = [value for label, value in labels.items() if label != METRIC_LABEL]
    stem = name
    while last := next((value for value in values if stem.endswith(f"/{value}")), None):
        stem = stem.removesuffix(f"/{last}")
        values.remove(last)
    return name if not stem or stem in values else stem


def name_among(name: str, labels: Mapping[str, str], metric: str, shared: Mapping[str, str]) -> str:
    """What tells a series from others that have its `metric` and the `shared` labels."""
    own = ", ".join(f"{label}={value}" for label, value in labels.items() if label not in shared)
    return own if metric and own else name


def labels_beside(labels: Mapping[str, str], title: str) -> dict[str, str]:
    """The labels to show beside a title. The metric is left out if the title is that."""
    return {label: value for label, value in labels.items() if (label, value) != (METRIC_LABEL, title)}
