"""Find the column of commit hashes, by which a change is then named."""

from collections.abc import Iterable

from scancp._reading import vocabulary
from scancp._reading.columns.traits import holds_hashes
from scancp._reading.table import Table, is_text


def guess_label(table: Table, names: Iterable[str], *, by_name: bool) -> tuple[str, ...]:
    """The first among `names`. `by_name` asks for a header that says so, as devices have hashes too."""
    for name in names:
        column = table.columns.get(name)
        if column is not None and is_text(column):
            named = vocabulary.is_commit(name)
            if (named or not (by_name or vocabulary.is_series(name))) and holds_hashes(column):
                return (name,)
    return ()
