"""Put a change or an incident into words."""

import re

from scancp._plots import labels
from scancp._slope_units import slope_unit
from scancp_pipeline.alerts.ledger.notes import Row
from scancp_pipeline.alerts.messages.inert import inert

HASH_DIGITS = 10  # of a commit, which tell it from the others of even a large repository
_SPANS = ((86_400, "d"), (3600, "h"), (60, "min"))


def describe_change(row: Row) -> str:
    """A row of the changepoint table, in one line."""
    notes = [_significance(row)]
    if "id" in row:
        notes.append(f"id {row['id']}")
    if row.get("confirms"):
        notes.append("confirms the suspicion")
    if row.get("ends"):
        notes.append(f"undoes {row['ends']}")
    if row.get("state", "open") != "open":
        notes.append(f"since {row['state']}")
    line = ", ".join(filter(None, [summarise_change(row), _levels(row), when(row) + _culprits(row)]))
    if said := "; ".join(filter(None, notes)):
        line += f" ({said})"
    return f"{line} {row['diff_url']}" if row.get("diff_url") else line


def summarise_change(row: Row, longest_name: int = 120) -> str:
    """Which series moved and by how much. A recovery has no percentage, which would look like bad news."""
    name = inert(row["series"], longest_name)
    if row.get("recovery"):
        return f"{name} is back at its earlier {row['kind']}"
    verdict = row.get("verdict")
    return f"{verdict.capitalize()}: {_move(name, row)}" if verdict else _move(name, row)


def incident_title(incident: Row, lead: Row) -> str:
    """An incident in a few words, given its worst change. Names are as they are, and may be any text."""
    count, rises = incident["series_count"], incident["rises"]
    if count == 1:
        title = _move(lead["series"], lead)
    else:
        verb = "rose" if rises == incident["change_count"] else "moved" if rises else "fell"
        size = "" if lead["percent"] is None else f" by up to {labels.number(incident['size'])}%"
        title = f"{count:,} series {verb}{size}"
    if incident["end"] is None:
        return title
    return f"{title}, and came back" + (
        f" after {duration(incident['duration'])}" if incident["duration"] else ""
    )


def incident_extent(incident: Row, matching: int, fleet: int) -> str:
    """Such as "3 of 3 with service=cart and zone=b, and none of the other 40". Labels may be any text."""
    count = incident["series_count"]
    if not incident["labels"]:
        return f"{count:,} of all {max(fleet, count):,} series" if count > 1 and fleet else ""
    shared = " and ".join(f"{name}={value}" for name, value in incident["labels"].items())
    return f"{count:,} of {max(matching, count):,} with {shared}, and none of the other {fleet - matching:,}"


def duration(seconds: float) -> str:
    """A span in the largest unit of which it has two."""
    length, unit = next(((length, unit) for length, unit in _SPANS if seconds >= 2 * length), (1, "s"))
    return f"{seconds / length:,.1f}".removesuffix(".0") + f" {unit}"


def when(row: Row) -> str:
    """Such as "at 2024-03-01 12:00:00" or "at sample 500"."""
    if row["time"] is None:
        return f"at sample {row['index']:,}"
    return f"at {inert(re.sub(r'(?<=[0-9])T(?=[0-9])', ' ', str(row['time'])))}"


def short_label(label: str) -> str:
    """A sample's label, and of a commit's full hash only the start."""
    return label[:HASH_DIGITS] if re.fullmatch(r"[0-9a-f]{40}|[0-9a-f]{64}", label) else label


def _move(name: str, row: Row) -> str:
    what = name if row["kind"] == "level" else f"{name}: its {row['kind']}"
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
    unit = f" {inert(row['unit'], 20)}" if row.get("unit") else ""
    return labels.levels(row["before"] * samples, row["after"] * samples) + unit + span


def _unit(row: Row) -> tuple[str, float]:
    """What follows a size, and by what it is multiplied."""
    if row["kind"] != "slope":
        return "", 1
    span, samples = slope_unit(row.get("sample_seconds"))
    return f" per {span}", samples


def _culprits(row: Row) -> str:
    """The commits or versions that may have caused it: all of those within the change's interval."""
    before = row.get("label_low") or row.get("label_before")
    after = row.get("label_high") or row.get("label")
    if after is None:
        return ""
    if before in (None, after):
        return f", in {_shown(after)}"
    between = f", between {_shown(before)} and {_shown(after)}"
    if (count := row.get("label_count") or 1) > 1:
        return f"{between} (one of {count:,}, likeliest {_shown(row['label'] or after)})"
    return between


def _shown(label: str) -> str:
    return inert(short_label(label), 60)


def _significance(row: Row) -> str:
    if row["p_value"] is not None:
        return f"p-value {labels.p_value(row['p_value'])}"
    error = row.get("shift_se")
    return "" if error is None else f"standard error {labels.number(error, digits=2)}"
