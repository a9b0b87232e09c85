"""Write a user's text so that no chat or mail program acts on it.

Channels escape in different ways, and some cannot at all. So each mark that could act gives way to one that
looks like it.
"""

import re

from scancp._plots import labels

_LONG_DOMAINS = "info|site|online|link|click|shop|store|cloud|tech|live|page|club|work|name|email|website"
_STAND_INS = [
    (r"@", "\N{FULLWIDTH COMMERCIAL AT}"),
    (r"<", "\N{SINGLE LEFT-POINTING ANGLE QUOTATION MARK}"),
    (r">", "\N{SINGLE RIGHT-POINTING ANGLE QUOTATION MARK}"),
    (r"`", "\N{MODIFIER LETTER GRAVE ACCENT}"),
    (r"&(?=#|\w+;)", "\N{FULLWIDTH AMPERSAND}"),
    (r"(?<!\w)#(?=\w)", "\N{FULLWIDTH NUMBER SIGN}"),
    (r"(?<=\])(?=[(\[:])|(?<=\[)(?=~|url\b|img\b)", " "),
    (r":(?=//)|(?:(?<=mailto)|(?<=\btel)):", "\N{RATIO}"),
    (rf"(?<=www)\.|(?<=\w)\.(?=(?:[^\W\d_]{{2,3}}|{_LONG_DOMAINS})\b|xn--)", "\N{ONE DOT LEADER}"),
]


def inert(text: object, most: int = 120) -> str:
    """One line of at most `most` characters, with no mention, link or markup in it."""
    line = "".join(mark if mark.isprintable() else ascii(mark)[1:-1] for mark in str(text))
    line = labels.shorten(line, most)
    for pattern, stand_in in _STAND_INS:
        line = re.sub(pattern, stand_in, line, flags=re.IGNORECASE)
    return line
