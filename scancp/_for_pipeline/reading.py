"""The reader, in the steps that the flow shares out."""

from scancp._reading.align import align
from scancp._reading.intake import Intake, require_distinct, sources_of
from scancp._reading.labels import with_labels
from scancp._reading.one_source import split_source
from scancp._reading.sources.source import Source

__all__ = ["Intake", "Source", "align", "require_distinct", "sources_of", "split_source", "with_labels"]
