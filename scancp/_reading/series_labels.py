"""The labels of a series: the parts of its name as fields, by which series can be grouped and matched.

They are Prometheus' labels, or the columns that name a series in a long table. Tags are further labels, from
columns that are no part of the name. A label with an empty value is left out, as in Prometheus. The commit or
version of each sample is another thing, and is a sample label.
"""

import json
from collections.abc import Mapping

from scancp._reading.options import ReadOptions

SeriesLabels = Mapping[str, str]

METRIC = "__name__"  # what is measured: Prometheus' metric, a query's name, or the column of values
SOURCE = "__source__"  # the file or server, where a job has several


def notation(labels: SeriesLabels) -> str:
    """Such as load{instance="a"}. It depends on no other series, and so is the same in every answer."""
    pairs = ",".join(
        f"{name}={json.dumps(labels[name], ensure_ascii=False)}" for name in sorted(labels) if name != METRIC
    )
    return labels.get(METRIC, "") + f"{{{pairs}}}" * bool(pairs) or "value"


def is_followed(label: str, options: ReadOptions) -> bool:
    """Whether --follow names this label or column, in any letter case."""
    return label.casefold() == (options.follow or "").casefold()
