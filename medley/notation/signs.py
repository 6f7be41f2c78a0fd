"""The signs for jumps and endings, and how people spell them."""

import re
from enum import Enum, auto


class Sign(Enum):
    SEGNO = auto()
    CODA = auto()
    TO_CODA = auto()
    FINE = auto()
    DA_CAPO = auto()
    DAL_SEGNO = auto()


_SPELLINGS = {
    Sign.DA_CAPO: r"(d\. ?c\b|dc\b|da ?capo).*",
    Sign.DAL_SEGNO: r"(d\. ?s\b|ds\b|dal? ?segno).*",
    Sign.TO_CODA: r"(to|al|da) ?(coda|\U0001d10c)\W*",
    Sign.FINE: r"fine\W*",
    Sign.CODA: r"\W*coda\W*|\U0001d10c",
    Sign.SEGNO: r"segno|\U0001d10b",
}
_LONGEST_DIRECTION = 60


def sign_in(text: str) -> Sign | None:
    """Return the sign that a direction such as "D.S. al Coda" stands for."""
    plain = " ".join(text[:_LONGEST_DIRECTION].lower().split()).lstrip("([")
    return next((sign for sign, spelling in _SPELLINGS.items() if re.fullmatch(spelling, plain)), None)


def passes_in(text: str) -> frozenset[int]:
    """Return the passes that an ending such as "1, 3-5" names."""
    ranges = re.findall(r"(\d{1,2})\d*(?:\.? ?- ?(\d{1,2}))?", text[:_LONGEST_DIRECTION])
    return frozenset(one for low, high in ranges for one in range(int(low), int(high or low) + 1)) - {0}
