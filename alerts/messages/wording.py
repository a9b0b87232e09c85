"""Put a message into words that someone on call can act on."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any

from scancp._direction import REGRESSION
from scancp._plots.labels import counted
from scancp_pipeline.alerts.ledger.notes import SECTIONS, Message, Row
from scancp_pipeline.alerts.messages.changes import describe_change, duration, summarise_change, when
from scancp_pipeline.alerts.messages.inert import inert

LONGEST_BODY = 3500  # characters: a screen or two, which Slack also shows whole
LONGEST_TITLE = 150
LISTED = 10  # incidents or series of each kind
OF_AN_INCIDENT = 3  # changes that are listed
EVENTS_LISTED = 2


@dataclass(frozen=True)
class Notification:
    """A message as it is sent to one receiver.

    Attributes:
        message: What it says.
        output: The address of the output.
        run: That of a whole run in it.
        report: A link to that run's report.
        reached: Hashes of the receiver's recipients that have it. A channel adds to them.
    """

    message: Message
    output: str
    run: str
    report: str
    reached: set[str] = field(default_factory=set)

    @property
    def is_good_news(self) -> bool:
        """Whether all that it says is that something is over."""
        message = self.message
        return not (message.suspected or message.silent) and all(
            row.get("recovery") for row in message.changes
        )

    def only(self, sections: Mapping[str, list[Row]]) -> "Notification":
        """This notification with just these sections."""
        rows: dict[str, Any] = {name: sections.get(name, []) for name in SECTIONS}
        count = self.message.count if rows["changes"] else 0
        return replace(self, message=self.message.model_copy(update=rows | {"count": count}))

    def link(self, incident_id: str) -> str:
        """Where an incident's card is: on the review page, or else in the report."""
        ui_url = self.message.ui_url
        return f"{ui_url}/incidents/{incident_id}" if ui_url else f"{self.report}#{incident_id}"

    def incidents(self) -> list[Row]:
        """The incidents as programs get them."""
        return [
            {name: cell for name, cell in row.items() if name != "alert_labels"}
            | {"url": self.link(row["id"])}
            for row in self.message.incidents
        ]

    def title(self, most: int = LONGEST_TITLE) -> str:
        """One line that sums it up."""
        return cut(f"{sender(self.output)}: {headline(self.message)}", most)

    def body(self, most: int = LONGEST_BODY) -> str:
        """As many lines as fit in `most` characters. It says what it leaves out."""
        for listed in range(LISTED, 0, -1):
            text = "\n\n".join([*self._paragraphs(listed), f"Report: {self.report}"])
            if len(text) <= most:
                return text
        rows = self.message.changes or self.message.suspected
        return cut(describe_change(rows[0]) if rows else "\n\n".join(self._paragraphs(1)), most)

    def _paragraphs(self, listed: int) -> Iterator[str]:
        message = self.message
        recoveries = [row for row in message.changes if row.get("recovery")]
        if onsets := [row for row in message.changes if not row.get("recovery")]:
            heading = "Changes in the history so far" if message.digest else "Changes"
            order = (
                "regressions" if any(row.get("verdict") == REGRESSION for row in onsets) else "the largest"
            )
            yield self._by_incident(
                f"{heading}, {order} first:", onsets, message.count - len(recoveries), listed
            )
        if rows := message.suspected:
            yield self._by_incident("Suspected, and too young to confirm:", rows, len(rows), listed)
        if recoveries:
            yield self._by_incident("Back to normal:", recoveries, len(recoveries), listed)
        lists: list[tuple[str, list[Row], Callable[[Row], str]]] = [
            ("Sent before, and now withdrawn:", message.withdrawn, _withdrawn),
            ("Suspected before, and now passed:", message.passed, _passed),
            ("Silent:", message.silent, describe_silence),
            ("Recovered:", message.recovered, lambda row: inert(row["series"])),
        ]
        for heading, rows, line in lists:
            if rows:
                lines = [f"• {line(row)}" for row in rows[:listed]]
                yield "\n".join([heading, *lines, *_more(len(rows) - len(lines), "•")])

    def _by_incident(self, heading: str, rows: list[Row], count: int, listed: int) -> str:
        incidents = {row["id"]: row for row in self.message.incidents}
        lines = [heading]
        for name, group in islice(by_incident(rows).items(), listed):
            count -= len(group)
            first, *others = incident_lines(incidents.get(name), group)
            lines += [f"• {first}", *(f"   {line}" for line in others)]
            if name in incidents:
                lines.append(f"   {self.link(name)}")
        return "\n".join([*lines, *_more(count, "•")])


@dataclass(frozen=True)
class Notice:
    """Word that the job with this `output` failed, or a test of an address."""

    id: str
    output: str
    reason: str
    is_test: bool = False
    reached: set[str] = field(default_factory=set)

    def title(self, most: int = LONGEST_TITLE) -> str:
        """One line that sums it up."""
        return cut("scancp: a test" if self.is_test else f"{sender(self.output)}: the job failed", most)

    def body(self, most: int = LONGEST_BODY) -> str:
        """Why, in at most `most` characters."""
        return cut("\n".join(inert(line, LONGEST_BODY) for line in self.reason.splitlines()), most)


def headline(message: Message) -> str:
    """What a whole message holds."""
    recoveries = sum(bool(row.get("recovery")) for row in message.changes)
    regressions = sum(row.get("verdict") == REGRESSION for row in message.changes)
    onsets = message.count - recoveries
    if message.count == 1 and not message.digest:
        said = [summarise_change(message.changes[0], 60)]
    else:
        said = [counted(onsets, "change")] if onsets else []
        if regressions:
            said[0] += f" ({counted(regressions, 'regression')})"
        if recoveries:
            said.append(f"{recoveries:,} back to normal")
    others = {
        "suspected": message.suspected,
        "passed": message.passed,
        "withdrawn": message.withdrawn,
        "series silent": message.silent,
        "series recovered": message.recovered,
    }
    said += [f"{len(rows):,} {what}" for what, rows in others.items() if rows]
    text = ", ".join(said) or f"{counted(len(message.resolved), 'incident')} resolved"
    return f"first run, {text}" if message.digest else text


def by_incident(rows: list[Row]) -> dict[str, list[Row]]:
    """The rows of each incident, in their order."""
    groups: dict[str, list[Row]] = {}
    for row in rows:
        groups.setdefault(row.get("incident_id") or row["id"], []).append(row)
    return groups


def incident_lines(incident: Row | None, rows: list[Row]) -> list[str]:
    """An incident's news: a first line that stands alone, then its extent, some changes and its causes."""
    if incident is None:
        return [describe_change(rows[0]), *_more(len(rows) - 1, "–")]
    is_recovery = bool(rows[0].get("recovery"))
    total, here = incident["series_count"], len({row["series"] for row in rows})
    if total == 1 and len(rows) == 1:
        lines = [describe_change(rows[0])]
    else:
        if is_recovery:
            first = f"{here:,} of the {max(total, here):,} series that moved"
        else:
            first = f"One incident: {total:,} series moved"
        start = when(rows[0] if incident["time"] is None else incident)
        added = f", {here:,} of them in this message" if here < total and not is_recovery else ""
        lines = [f"{first} {start}{added} (id {incident['id']})"]
        if incident["labels"]:
            lines.append(inert(incident["extent"], 300))
        lines += [f"– {describe_change(row)}" for row in rows[:OF_AN_INCIDENT]]
        lines += _more(len(rows) - OF_AN_INCIDENT, "–")
    if is_recovery:
        return lines + ([f"It lasted {duration(incident['duration'])}."] if incident["duration"] else [])
    return lines + [
        f"Event {when(event)}: {inert(event['text'], 200)}" for event in incident["events"][:EVENTS_LISTED]
    ]


def describe_silence(row: Row) -> str:
    """A silent series, in one line."""
    state = "has vanished" if row["trouble"] == "vanished" else f"is {row['trouble']}"
    return f"{inert(row['series'])} {state}. {inert(row['detail'], 300)}"


def sender(output: str) -> str:
    """The job's name in a title."""
    return f"scancp {inert(output.rpartition('/')[2], 40)}"


def cut(text: str, most: int) -> str:
    """The text, or as much of its start as fits."""
    return text if len(text) <= most else f"{text[: most - 1]}…"


def _passed(row: Row) -> str:
    return f"{inert(row['series'])}: the move {when(row)} was not confirmed (id {row['id']})"


def _withdrawn(row: Row) -> str:
    return f"{inert(row['series'])}: later data do not bear out the change {when(row)} (id {row['id']})"


def _more(count: int, bullet: str) -> list[str]:
    return [f"{bullet} and {count:,} more"] if count > 0 else []
