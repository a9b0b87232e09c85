"""The labels of a series: the parts of its name as fields, by which series can be grouped and matched.

They are Prometheus' labels, or the columns that name a series in a long table. A label with an empty value is
left out, as in Prometheus. The commit or version of each sample is another thing, and is a sample label.
"""

from collections.abc import Mapping

SeriesLabels = Mapping[str, str]

METRIC = "__name__"  # what is measured: Prometheus' metric, a query's name, or the column of values
SOURCE = "__source__"  # the file or server, where a job has several
