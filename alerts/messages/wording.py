"""Put a message into words that someone on call can act on."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

from scancp._plots import labels
from scancp._slope_units import slope_unit
from scancp_pipeline.alerts.ledger.contents import SECTIONS, Message, Row
from scancp_pipeline.alerts.messages.inert import inert

LONGEST_BODY, LONGEST_TITLE = 3500, 150  # characters: a screen or two, which Slack also shows whole
LISTED = 10  # incidents or series of each kind
OF_AN_INCIDENT = 3


@dataclass(frozen=True)
class Notification:
    """A message as it is sent.

    Attributes:
        message: What is told.
        output: The address of the output.
        run: That of a whole run in it.
        report: A link to that run's report.
    """

    message: Message
    output: str
    run: str
    report: str

    def only(self, sections: Mapping[str, list[Row]]) -> "Notification":
        """This notification with these rows, and no others."""
        left_out = self.message.count - len(self.message.changes) if sections.get("changes") else 0
        rows: dict[str, Any] = {name: sections.get(name, []) for name in SECTIONS}
        count = len(rows["changes"]) + left_out
        return replace(self, message=self.message.model_copy(update=rows | {"count": count}))

    def title(self, most: int = LONGEST_TITLE) -> str:
        """One line that sums it up."""
        message = self.message
        counts = {
            f"change{'s' * (message.count != 1)}": message.count,
            "suspected": len(message.suspected),
            "passed": len(message.passed),
            "series silent": len(message.silent),
            "series recovered": len(message.recovered),
        }
        said = [f"{count:,} {what}" for what, count in counts.items() if count]
        if message.count == 1 and not message.digest:
            said[0] = _move(message.changes[0], 60)
        return _cut(f"{_sender(self.output)}: {'first run, ' * message.digest}{', '.join(said)}", most)

    def body(self, most: int = LONGEST_BODY) -> str:
        """As many lines as fit in `most` characters. It says what it leaves out."""
        for listed in range(LISTED, -1, -1):
            text = "\n\n".join([*self._paragraphs(listed), f"Report: {self.report}"])
            if len(text) <= most:
                return text
        rows = self.message.changes or self.message.suspected
        return _cut(describe_change(rows[0]) if rows else self.title(), most)

    def _paragraphs(self, listed: int) -> Iterator[str]:
        message = self.message
        heading = "Changes in the history so far" if message.digest else "Changes"
        if message.count:
            yield _incidents(f"{heading}, the largest first:", message.changes, message.count, listed)
        if rows := message.suspected:
            yield _incidents("Suspected, and too young to confirm:", rows, len(rows), listed)
        for heading, rows, line in (
            ("Suspected before, and now passed:", message.passed, _passed),
            ("Silent:", message.silent, _silent),
            ("Recovered:", message.recovered, lambda row: inert(row["series"])),
        ):
            if rows:
                lines = [f"• {line(row)}" for row in rows[:listed]]
                yield "\n".join([heading, *lines, *_more(len(rows) - len(lines), "•")])


@dataclass(frozen=True)
class FailureNotice:
    """Word that the job with this `output` failed."""

    id: str
    output: str
    reason: str

    def title(self, most: int = LONGEST_TITLE) -> str:
        """One line that sums it up."""
        return _cut(f"{_sender(self.output)}: the job failed", most)

    def body(self, most: int = LONGEST_BODY) -> str:
        """Why, in at most `most` characters."""
        return _cut("\n".join(inert(line, LONGEST_BODY) for line in self.reason.splitlines()), most)


def _sender(output: str) -> str:
    return f"scancp {inert(output.rpartition('/')[2], 40)}"


def _incidents(heading: str, rows: list[Row], count: int, listed: int) -> str:
    groups: dict[str, list[Row]] = {}
    for row in rows:
        groups.setdefault(row["incident"] or row["id"], []).append(row)
    lines = [heading]
    for group in islice(groups.values(), listed):
        count -= len(group)
        if len(group) == 1:
            lines.append(f"• {describe_change(group[0])}")
            continue
        moved = len({row["series"] for row in group})
        lines.append(f"• One incident: {moved:,} series moved {_when(group[0])}")
        lines += [f"   – {describe_change(row)}" for row in group[:OF_AN_INCIDENT]]
        lines += _more(len(group) - OF_AN_INCIDENT, "   –")
    return "\n".join([*lines, *_more(count, "•")])


def describe_change(row: Row) -> str:
    """A row of the changepoint table, in one line."""
    notes = [_sureness(row), *[f"id {row.get('id')}"] * ("id" in row)]
    notes += ["confirms the suspicion"] * bool(row.get("confirms"))
    notes += [f"back to the {row['kind']} before {row.get('ends')}"] * bool(row.get("ends"))
    notes += [f"since {row.get('state')}"] * (row.get("state", "open") != "open")
    said = "; ".join(filter(None, notes))
    line = ", ".join(filter(None, [_move(row), _levels(row), _when(row) + _labels(row)]))
    return f"{line} ({said})" if said else line


def _passed(row: Row) -> str:
    return f"{inert(row['series'])}: the move {_when(row)} was not confirmed (id {row['id']})"


def _silent(row: Row) -> str:
    state = "has vanished" if row["trouble"] == "vanished" else f"is {row['trouble']}"
    return f"{inert(row['series'])} {state}. {inert(row['detail'], 300)}"


def _move(row: Row, *longest_name: int) -> str:
    what = inert(row["series"], *longest_name) + ("" if row["kind"] == "level" else f": its {row['kind']}")
    if not row["shift"]:
        return f"{what} changed"
    span, samples = _unit(row)
    size = (
        f"by {labels.number(abs(row['shift']) * samples)}{span}"
        if row["percent"] is None
        else f"{labels.number(abs(row['percent']))}%"
    )
    return f"{what} {'rose' if row['shift'] > 0 else 'fell'} {size}"


def _levels(row: Row) -> str:
    if row["before"] is None or row["after"] is None:
        return ""
    span, samples = _unit(row)
    return labels.levels(row["before"] * samples, row["after"] * samples) + span


def _unit(row: Row) -> tuple[str, float]:
    """What follows a size, and by what it is multiplied."""
    if row["kind"] != "slope":
        return "", 1
    span, samples = slope_unit(row.get("sample_seconds"))
    return f" per {span}", samples


def _when(row: Row) -> str:
    if row["time"] is None:
        return f"at sample {row['index']:,}"
    return f"at {inert(re.sub(r'(?<=[0-9])T(?=[0-9])', ' ', str(row['time'])))}"


def _labels(row: Row) -> str:
    label, before = row.get("label"), row.get("label_before")
    if label is None:
        return ""
    if before in (None, label):
        return f", in {inert(label, 60)}"
    return f", between {inert(before, 60)} and {inert(label, 60)}"


def _sureness(row: Row) -> str:
    if row["p_value"] is not None:
        return f"p-value {labels.p_value(row['p_value'])}"
    return "" if row["shift_se"] is None else f"standard error {labels.number(row['shift_se'], digits=2)}"


def _more(count: int, bullet: str) -> list[str]:
    return [f"{bullet} and {count:,} more"] * (count > 0)


def _cut(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[: most - 1]}…"
