"""The cards of the report, drawn from the samples that it keeps of each series."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import pandas as pd

from scancp._plots.cards import Card, Change
from scancp._plots.svg.chart import Chart
from scancp._plots.svg.close_up import close_up
from scancp._plots.svg.curves import Curves
from scancp._plots.view import View

MOST_CARDS = 150  # each takes about 10 kB
NOT_DRAWN = "This run has no samples of the series around the change."


def cards_of_changes(ranked: pd.DataFrame, *, joint: bool) -> list[Card]:
    """A card for each of the first changes, for a report that has no ledger to group them."""
    counts = ranked.groupby("index")["series"].transform("size") if joint else 1
    leads = ranked.assign(series_count=counts)
    leads = leads.drop_duplicates("index") if joint else leads
    cards = []
    for row in leads.head(MOST_CARDS).to_dict("records"):
        lead = Change.of(row | {"id": ""})
        cards.append(Card(lead, verdict=lead.verdict, new=row["new"], series_count=row["series_count"]))
    return cards


def with_plots(
    cards: Sequence[Card],
    changes: pd.DataFrame,
    view_of: Callable[[str], View | None],
    periods: Mapping[str, Sequence[float]],
) -> list[tuple[Card, Chart | str]]:
    """Each card with its plot, or with the reason why it has none."""
    positions = dict(zip(changes["id"], changes["index"], strict=True)) if "id" in changes else {}

    def placed(change: Change | None) -> Change | None:
        """A change of the ledger may have had another position when it was last measured."""
        if change is None or not change.id:
            return change
        return replace(change, index=positions[change.id]) if change.id in positions else None

    def plot(card: Card) -> Chart | str:
        lead = placed(card.lead)
        view = view_of(card.lead.series)
        if lead is None or view is None:
            return NOT_DRAWN
        return close_up(
            Curves.of_view(view),
            lead,
            end=placed(card.end),
            events=card.events,
            periods=periods.get(lead.series, ()),
            changepoints=[change["index"] for change in view["changes"]],
        )

    return [(card, plot(card)) for card in cards[:MOST_CARDS]]
