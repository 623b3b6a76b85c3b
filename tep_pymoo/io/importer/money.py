"""The unit of money that a header or a cell gives, such as M$ or ¢."""

import re
from typing import NamedTuple

from tep_pymoo.io.importer.phrases import CURRENCIES

SIGNS = {"usd": "$", "dollar": "$", "eur": "€", "euro": "€", "gbp": "£", "pound": "£"}
SIZES = {
    0.01: r"¢|cents?|(?:ct|c|p|pence) ?(?:/|per) ?kwh",
    1e3: r"k|thousands?|tsd|0{3}s?|1000|10\^3|t(?= ?€| eur)",
    1e5: "lakhs?",
    1e6: r"m|mm|mn|mio|mln|mill?|millions?|millones|1000000|10\^6",
    1e7: "crores?|cr",
    1e9: "bn|billions?|mrd",
}
PREFIXES = {1: "", 0.01: "cents ", 1e3: "k", 1e5: "lakh ", 1e6: "M", 1e7: "crore ", 1e9: "bn "}
CURRENCY = re.compile(rf"[$€£¥₹]|(?:(?<![a-z])|(?<=\b[kmt])|(?<=\bmm))(?:{CURRENCIES})(?=[km]?\b)")


class Money(NamedTuple):
    size: float = 1
    currency: str = ""

    def __str__(self) -> str:
        return f"{PREFIXES[self.size]}{self.currency}".strip()


def money_in(text: str) -> Money:
    text = re.sub(r"(?<=[a-z]{3})(?=[A-Z])|_|\bO&M\b", " ", text).casefold()
    text = re.sub(r"(?<=r\$ )mil\b", "thousand", text)
    match = CURRENCY.search(text)
    currency = SIGNS.get(match[0].removesuffix("s"), match[0].upper()) if match else ""
    text = CURRENCY.sub(r" \g<0> ", text)
    for size, spelling in SIZES.items():
        if re.search(rf"(?<![\w/])(?<!per )(?:{spelling})(?!\w)", text):
            return Money(size, currency)
    return Money(1, currency)
