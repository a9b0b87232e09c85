"""The Jinja environment of the report and the review page. It escapes all text, and knows how to word it."""

import re
from functools import cache
from typing import TYPE_CHECKING

import scancp
from scancp._plots import labels, times
from scancp._plots.series_names import labels_beside, metric_of

if TYPE_CHECKING:
    from jinja2 import Environment

LONGEST_NAME = 100  # characters, in a table
LONGEST_TEXT = 600
# Only these schemes become links: `javascript:` and `data:` addresses would run in the reader's browser.
_LINK = re.compile(r"""https?://[^\s<>"'/?#][^\s<>"']*(?<![.,;:!?)\]])""", re.IGNORECASE)
_BREAK = re.compile(r"(?<=[/_.,:={(\[])(?=[^\W\d])")


@cache  # It keeps the compiled templates.
def environment(*packages: str) -> "Environment":
    """An environment that finds the templates in `page/`, and in the `templates/` of these packages."""
    from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined

    folders = [PackageLoader("scancp._plots", "page"), *map(PackageLoader, packages)]
    pages = Environment(
        loader=ChoiceLoader(folders),
        autoescape=True,
        auto_reload=False,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.globals["version"] = scancp.__version__
    pages.tests["link"] = is_link
    pages.filters.update(
        breakable=breakable,
        counted=labels.counted,
        grouped="{:,}".format,
        interval=labels.interval,
        key=lambda text: labels.shorten(str(text), LONGEST_NAME),
        labels_beside=labels_beside,
        levels=labels.levels,
        metric_of=metric_of,
        minute=times.minute,
        moment=times.moment,
        number=labels.number,
        percent=labels.percent,
        p_value=labels.p_value,
        shift=labels.shift,
        split_at_links=split_at_links,
        text=lambda text: labels.shorten(str(text), LONGEST_TEXT),
    )
    return pages


def is_link(text: object) -> bool:
    """Whether all of `text` is an address that a page may link to."""
    return isinstance(text, str) and _LINK.fullmatch(text) is not None


def split_at_links(text: str) -> list[str]:
    """The pieces of `text`, in which each http or https address is a piece of its own."""
    return [piece for piece in re.split(f"({_LINK.pattern})", text, flags=_LINK.flags) if piece]


def breakable(name: str) -> list[str]:
    """The pieces of a name, between which a line may break without splitting a word."""
    return _BREAK.split(labels.shorten(name, LONGEST_TEXT))
