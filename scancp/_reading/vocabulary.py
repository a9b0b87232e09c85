"""What a column's name says about it, in any letter case and with or without a unit."""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache

CALENDAR_PARTS = ("year", "month", "day", "hour", "minute", "second")

_DATE = r"date|datum|fecha|date ?time|ds|yyyy ?mm ?dd"
_DISTANCE = r"depth|dept|measured depth|tiefe|profondeur|profundidad"
_TIME = (
    rf"{_DATE}|time|time ?stamp|ts|(?:unix|epoch)(?: ?time(?:stamp)?)?|zeit|zeitstempel|year|jahr|année|año"
)
_UNIT = r"(?: (?:s|sec|secs|seconds|ms|us|ns|min|h|d|m|cm|km|ft|utc|gmt|local|unix|epoch))?"
# These also name measurements (T for temperature, x for a position), so the values must bear them out.
_AXIS = (
    r"t|x|md|tvd|step|tick|sample|index|idx|period|week|quarter|yr|elapsed(?: time)?"
    r"|seconds|secs|minutes|hours|days|distance|position|age|cycle|frame|iteration"
    rf"|.* (?:time|timestamp|date|at|ts)|{'|'.join(CALENDAR_PARTS)}"
)
# Short names of the parts of a time. Most also name measurements, so the cells must bear them out.
_PARTS = {
    "year": r"year|yr|yy|yyyy|jahr|jaar|ann[ée]e|año|anio",
    "quarter": r"quarter|qtr",
    "month": r"month|mo|mon|mth|mm",
    "week": r"week|wk",
    "day": r"day|dy|dd",
    "day of year": r"day|doy|[jy]day|day of year|julian day",
    "hour": r"(?:hour|hr)(?: (?:ending|beginning|of day))?|he|hh|hh ?mm(?: ?ss)?|time"
    r"|utc|gmt|[lecmp][sd]t|stunde|heure|hora",
    "minute": r"minute|min|mi|mn|mm",
    "second": r"second|sec|ss",
}
_FINER: dict[str | None, tuple[str, ...]] = {
    "year": ("quarter", "month", "week", "day of year"),
    "month": ("day",),
    "hour": ("minute",),
    "minute": ("second",),
}
_COUNTER = r"no|record|rec|scan|seq|sequence"
_FLAG = (
    r"(?:data )?quality(?: (?:level|index))?|(?:.* )?(?:flags?|qc|qa|qf|qual|status|(?<!of )code)"
    r"|(?:qn|qc|qf|qa|flag) ?\d*|qualitaets .*|source"
)
_GRADE = r"q|qa|qc|qf|flag|cd|attributes"  # beside the name of the column that is graded
_ATTRIBUTE = (
    r"(?:.* )?(?:lat|latitude|lon|long|lng|longitude|elev|elevation|alt|altitude|easting|northing|interval"
    r"|version|serial|wban|usaf|wmo|zip|fips|port|pid|number|no|nr)"
)
_MACHINE = (
    r"pump|fan|motor|engine|turbine|inverter|press|line|tank|boiler|plant|unit|rig|robot|probe|logger|buoy|gauge"
    r"|server|srv|node|web|db|app|vm|pod|worker|shard|rack|cpu|gpu|disk|router|switch|cell|room|zone|car|truck"
    r"|patient|subject|user|customer|run|trial|test|sn|serial|ch|[a-z]"
)
_ROW = r"|no|nr|row|row ?(?:number|num|no|names?)|line|index|idx|rownames|unnamed \d+|level 0"
_TAG = r"check|error|group|label|method|scenario|type|url"
_ID = r"(?:.* )?(?:id|uuid|guid)"
_SERIES = (
    r"(?:series|sensor|station|device|machine|meter|channel|site|well|host|metric|variable|parameter|signal"
    r"|ticker|symbol|item|sku|store|product|country|region|city|location|entity|tag|group|key|name)"
    r"(?: ?(?:id|name|code|key|no|number))?"
)
_REMARK = (
    r"(?:.* )?(?:notes?|comments?|remarks?|description|message|tags|flags?|status|quality|units?|weekday"
    r"|day of week)"
)


def is_time(name: str) -> bool:
    """Whether the name can only be that of a time or a depth."""
    return _says(name, f"(?:{_TIME}|{_DISTANCE}){_UNIT}")


def is_date(name: str) -> bool:
    """Whether numbers under this name count days."""
    return _says(name, _DATE)


def is_distance(name: str) -> bool:
    """Whether numbers under this name are never dates."""
    return _says(name, f"(?:{_DISTANCE}|md|tvd|distance|position){_UNIT}")


def may_be_time(name: str) -> bool:
    """Whether the name is that of a time, a depth or another axis, or may be."""
    return is_time(name) or _says(name, f"(?:{_AXIS}){_UNIT}")


def is_numbered_time(name: str) -> bool:
    """Whether the name is that of one among several times, as 'Time 2' and 't2' are."""
    return _says(name, rf"(?:{_TIME}|{_DISTANCE}|t) ?\d+")


def calendar_part(name: str) -> str | None:
    """'year', 'month' and so on, if the name is one of them."""
    return words(name) if words(name) in CALENDAR_PARTS else None


def may_be_part(name: str, unit: str) -> bool:
    """Whether the name is that of this part of a time, in full or for short."""
    return _says(name, _PARTS[unit])


def units_of(names: Sequence[str]) -> list[str | None]:
    """The part of a time that each column gives, from coarse to fine: 'mm' is a month only after a year."""
    units: list[str | None] = ["year" if may_be_part(names[0], "year") else None]
    for name in names[1:]:
        finer = _FINER.get(units[-1], ("hour",))
        units.append(next((unit for unit in finer if may_be_part(name, unit)), calendar_part(name)))
    return units


def is_unnamed(name: str) -> bool:
    """Whether the file gives the column no name."""
    return bool(re.fullmatch(r"column \d+", name))


def is_row_number(name: str) -> bool:
    """Whether the name is one that programs give to row numbers."""
    return _says(name, _ROW)


def may_count_rows(name: str) -> bool:
    """Whether the name is that of a counter, or may be: NO is also a gas."""
    return _says(name, _COUNTER)


def is_flag(name: str, columns: Iterable[str]) -> bool:
    """Whether a few codes under this name grade the samples beside them, as Q_TG does those of TG."""
    graded = re.fullmatch(rf"(?:{_GRADE}) (.+)|(.+) (?:{_GRADE})", words(name))
    return _says(name, _FLAG) or bool(graded and (graded[1] or graded[2]) in map(words, columns))


def is_attribute(name: str) -> bool:
    """Whether a number that never changes under this name describes its series, as a latitude does."""
    return _says(name, _ATTRIBUTE) or is_series(name)


def is_machine(word: str) -> bool:
    """Whether a number after this word, in a file's name, says which machine the file is of."""
    return _says(word, _MACHINE) or is_series(word)


def is_thread(name: str) -> bool:
    """Whether the cells say which of a load test's like workers made each request."""
    return _says(name, r"(?:thread|vu|virtual user)(?: ?(?:name|no|number))?")


def is_commit(name: str) -> bool:
    """Whether hashes under this name are commits."""
    return _says(name, r"(?:.* )?(?:commit|sha1?|revision|changeset|git hash)(?: (?:id|hash))?|hash")


def is_revision(name: str) -> bool:
    """Whether numbers that only rise under this name are commits, and no count of a database's."""
    return _says(name, r"(?:(?:svn|git|hg) )?(?:commit|revision|changeset)(?: (?:no|number))?")


def is_tag(name: str) -> bool:
    """Whether an empty column under this name is a tag that no row has, and no dead sensor."""
    return _says(name, _TAG) or is_remark(name) or is_commit(name)


def is_value(name: str) -> bool:
    """Whether long tables use this name for their one column of measurements."""
    return _says(name, r"(?:metric )?value")


def is_id(name: str) -> bool:
    """Whether the cells identify something, and so are no measurements even if they are numbers."""
    return _says(name, _ID)


def is_series(name: str) -> bool:
    """Whether long tables use this name for the column that says which series a row is of."""
    return _says(name, _SERIES) or is_id(name)


def names_series(name: str) -> bool:
    """Whether even numbers under this name say which series a row is of, as under 'sensor id'."""
    return _says(name, "series|unique id") or (_says(name, _SERIES) and is_id(name))


def is_any_id(name: str) -> bool:
    """Whether the cells identify something that need not be a series, such as a batch."""
    return is_id(name) and not names_series(name)


def is_remark(name: str) -> bool:
    """Whether the column comments on its rows."""
    return _says(name, _REMARK)


def is_telling(name: str) -> bool:
    """Whether the name suggests anything but a series."""
    part = any(may_be_part(name, unit) for unit in _PARTS)
    timed = part or may_be_time(name) or _says(name, rf"(?:{_TIME}|{_DISTANCE}) ?\d+")
    return timed or is_series(name) or is_row_number(name) or is_unnamed(name)


def _says(name: str, pattern: str) -> bool:
    return bool(re.fullmatch(pattern, words(name)))


@lru_cache(maxsize=64)
def words(name: str) -> str:
    """'SensorID' as 'sensor id', and 'Time_s [UTC]' as 'time s'."""
    name = re.sub(r"(?<=\w) ?[(\[].*[)\]]$", "", name)
    name = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name)
    return " ".join(re.findall(r"[^\W_]+", name.lower()))
