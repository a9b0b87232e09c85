"""Apply --follow to the series of one table."""

from collections.abc import Collection

from scancp._reading.options import ReadOptions
from scancp._reading.series import Gathered
from scancp._reading.series_labels import is_followed
from scancp._reading.succession import join_successors, succeed_each_other


def follow(found: Gathered, options: ReadOptions, kept_apart: Collection[str] | None) -> list[str]:
    """Replace each group of series in `found` that differ only in the followed label by one series.

    A series with one value of the label is renamed too, so that its name survives the first rollout.

    Args:
        found: The table's series.
        options: They name the label.
        kept_apart: The groups that an earlier read did not join, if only what follows it has been read.
            So short a time cannot tell a rollout from replicas.

    Returns:
        The groups that were not joined, since their series run side by side.
    """
    values = {
        name: next((value for label, value in labels.items() if is_followed(label, options)), None)
        for name, labels in found.series_labels.items()
    }
    if not any(values.values()):
        found.suspects[f"no series has the label {options.follow!r}, so --follow joins none"] = []
        return []
    groups: dict[str, list[str]] = {}
    for name in found.series:
        groups.setdefault(found.joined_names[name], []).append(name)
    apart = []
    for joined_name, names in groups.items():
        if not any(values[name] for name in names):
            continue
        members = [found.series[name] for name in names]
        are_successors = succeed_each_other(members) if kept_apart is None else joined_name not in kept_apart
        if not are_successors:
            apart.append(joined_name)
            continue
        labels = found.series_labels[names[0]]
        newest = max(names, key=lambda name: found.series[name].index[-1])
        tags = found.tags[newest]
        for name in names:
            del found.series[name], found.series_labels[name], found.tags[name]
            found.sample_labels.pop(name, None)
        series, found.sample_labels[joined_name] = join_successors(members, [values[name] for name in names])
        found.series[joined_name] = series.rename(joined_name)
        found.series_labels[joined_name] = {
            label: value for label, value in labels.items() if not is_followed(label, options)
        }
        found.tags[joined_name] = tags
        found.notes[f"followed {options.follow!r}"] = None
    if apart:
        doubt = (
            f"the values of {options.follow!r} in {{}} do not succeed each other in time, and are kept apart"
        )
        found.suspects[doubt] = apart
    return apart
