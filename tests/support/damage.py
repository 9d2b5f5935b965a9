"""Seeded damage to a file's text."""

import re

_PIECES = [
    b"",
    b"\n",
    b",",
    b"\t",
    b" ",
    b'"',
    b"<",
    b"\0",
    b"\xff",
    b"-",
    b"0",
    b"24:00",
    b"[Data]",
]
_FIGURES = [b"0", b"-1", b"1e-300", b"1e300", b"1e999", b"nan", b"9" * 400, b"null", b"*", b""]


def damaged(text, random):
    """Up to three cuts and splices, or figures that are put in the place of others."""
    raw = text.encode()
    for _ in range(random.randint(1, 3)):
        figures = list(re.finditer(rb"\b\d+(\.\d+)?\b", raw))
        if figures and random.random() < 0.4:
            at, end = random.choice(figures).span()
            raw = raw[:at] + random.choice(_FIGURES) + raw[end:]
            continue
        at, other = random.randrange(len(raw) + 1), random.randrange(len(raw) + 1)
        piece = random.choice([*_PIECES, *[raw[other : other + random.choice((1, 9, 80))]] * 6])
        raw = raw[:at] + piece + raw[at + random.choice((0, 1, 1, 5, 60)) :]
    return raw
