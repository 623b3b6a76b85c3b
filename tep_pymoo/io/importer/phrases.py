"""A header taken apart into the words that name a quantity, and its unit: "R1 (Ω/mile)" is r 1, in ohm/km."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from tep_pymoo.io.importer.glossary import ENGLISH

LONGEST_HEADER, LONGEST_REMARK = 120, 500
KM_IN_A_MILE = 1.609344
OWN_RATING = 0.0  # as an MVA base

# The spellings of each unit, the one that it is converted to, and what to multiply and to divide by.
Scale = tuple[str, float, float]
LENGTHS: dict[str, Scale] = {
    "c?kms?|kilomet(?:er|re)s?": ("km", 1, 1),
    "mi|miles?": ("km", KM_IN_A_MILE, 1),
    "met(?:er|re)s?": ("km", 1, 1000),
    "ft|foot|feet": ("km", 0.3048, 1000),
    "kft": ("km", 0.3048, 1),
}
POWERS: dict[str, Scale] = {
    prefix + unit + "s?": ("m" + unit, times, over)
    for unit in ("va", "w", "var", "wh")
    for prefix, times, over in (("(?:m|mega)", 1, 1), ("(?:k|kilo)", 1, 1000), ("g", 1000, 1))
}
FUELS: dict[str, Scale] = {"gj": ("gj", 1, 1), "mj": ("gj", 1, 1e3), "kj": ("gj", 1, 1e6)}
FUELS |= {"mmbtu": ("gj", 1.055056, 1), "btu": ("gj", 1.055056, 1e6)}
MEASURES: dict[str, Scale] = LENGTHS | POWERS | FUELS
MEASURES |= {"pu": ("pu", 1, 1), "percent|percentage|pct": ("pu", 1, 100), "ohms?": ("ohm", 1, 1)}
MEASURES |= {"mohms?|milliohms?": ("ohm", 1, 1000), "mh": ("mh", 1, 1), "hz": ("hz", 1, 1), "kv": ("kv", 1, 1)}
MEASURES |= {"us|umhos?|microsiemens|micromhos?": ("us", 1, 1), "ms": ("us", 1000, 1), "siemens|mhos?": ("us", 1e6, 1)}
MEASURES |= {"nf": ("nf", 1, 1), "uf": ("nf", 1000, 1), "ka": ("ka", 1, 1), "amps?|amperes?": ("ka", 1, 1000)}
MEASURES |= {"deg|degrees?": ("deg", 1, 1), "rad|radians?": ("deg", 180, 3.141592653589793), "m": ("m", 1, 1)}
LETTERS: dict[str, Scale] = {"a": ("ka", 1, 1000), "s": ("us", 1e6, 1), "v": ("kv", 1, 1000), "h|hrs?": ("h", 1, 1)}
LETTERS |= {"days": ("h", 24, 1), "weeks": ("h", 168, 1), "months": ("h", 730, 1), "mins|minutes": ("h", 1, 60)}
DIVISORS: dict[str, Scale] = LENGTHS | POWERS | FUELS | {"m": ("km", 1, 1000), "h|hr|hour": ("h", 1, 1)}
DIVISORS |= {"y|yr|year|a|annum": ("year", 1, 1), "circuit|ckt|cct|line|phase|ph|bank|step|piece|item": ("", 1, 1)}

SIGNS = {"/": " per ", "%": " percent ", "ω": "ohm", "μ": "u", "°": " deg ", "#": " no ", "&": " and "}
SIGNS |= {"[": "(", "]": ")", "{": "(", "}": ")"}
WORD_BREAK = re.compile(r"(?<=[a-z]{2})(?=k[AVW])|(?<=[a-z]{2})(?<!k)(?=[A-Z])")
SIZES = r"k|m|mm|mn|mio|mln|mill?|bn|millions?|thousands?|billions?|crores?|cr|lakhs?|0{3}s?|(?:x )?10{3,}|10 \d"
CURRENCIES = "usd|eur|gbp|chf|cad|aud|nzd|inr|rs|cny|rmb|jpy|brl|zar|sek|nok|dkk|pln|mxn|dollars?|euros?|pounds?"
MONEY = re.compile(rf" (?:(?:{SIZES}) )?(?:k|m|mm|t)?(?:{CURRENCIES})[km]?(?: (?:{SIZES}))?(?= )")
CONDITIONS = re.compile(r" (?:at )?(?:\d+ deg [cf]|\d+ c|[56]0 hz)(?= )")
SYSTEM_BASE = re.compile(r" (?:on )?(?:the )?(?:system|case|common) (?:mva )?base(?= )")
OWN_BASE = re.compile(r" (?:on )?(?:its )?(?:own|self|nameplate|winding)(?: mva)? (?:base|rating)(?= )| on rating(?= )")
GIVEN_BASE = re.compile(r" (?:(?:on|at|base|sbase|sb) )?(?:a )?(\d+) mva(?: base)?(?= )")
DIVISOR = re.compile(r" per (?:(\d+) )?(?:(?:circuit|ckt|cct|route|line|c) (?=km|mi|kilo))?([^\W\d]+)(?= )")


class Unit(NamedTuple):
    kind: str = ""  # such as "ohm/km"
    times: float = 1
    over: float = 1
    base_mva: float | None = None
    is_money: bool = False

    def __bool__(self) -> bool:
        return bool(self.kind) or self.base_mva is not None or self.is_money


class Phrase(NamedTuple):
    words: tuple[str, ...]  # all but the unit
    outside: tuple[str, ...]  # those that are not in brackets
    unit: Unit

    @property
    def numbers(self) -> list[str]:
        return [word for word in self.words if word.isdigit()]


@lru_cache(maxsize=4096)
def phrase(header: str) -> Phrase:
    text = f" {' '.join(_tokens(header[:LONGEST_HEADER]))} "
    text = re.sub(r" (?:per unit|p u)(?= )", " pu", text).replace(" per cent ", " percent ")
    text = text.replace("( d )", "( days )").replace("duration ( min )", "duration ( mins )")
    text, is_money = MONEY.subn("", SYSTEM_BASE.sub("", CONDITIONS.sub("", text)))
    text, is_own = OWN_BASE.subn("", text)
    base, times, over = OWN_RATING if is_own else None, 1.0, 1.0
    divisors = []
    for match in DIVISOR.finditer(text):
        if scale := _scale(match[2], DIVISORS):
            text = text.replace(match[0], "", 1)
            divisors += [scale[0]] if scale[0] else []
            times, over = times * scale[2], over * scale[1] * (int(match[1] or 1) or 1)
    if (given := GIVEN_BASE.search(text)) and int(given[1]):
        text, base = text.replace(given[0], "", 1), float(given[1])
    tokens, depth = text.split(), 0
    words, outside, measures = list[str](), list[str](), dict[Scale, None]()
    for at, token in enumerate(tokens):
        depth += (token == "(") - (token == ")")
        # A letter is a unit only where it stands apart, so that "Rate A" is not in amperes.
        stands_apart = (at == 0 or tokens[at - 1] in ("(", "in")) and tokens[at + 1 : at + 2] in ([], [")"])
        if scale := _scale(token, MEASURES) or (_scale(token, LETTERS) if stands_apart else None):
            measures[scale] = None
        elif token not in ("(", ")", "of", "the") and not (token == "in" and words and _is_unit(tokens[at + 1 :])):
            words.append(token)
            outside += [token] if depth <= 0 else []
    for _, more, less in measures:
        times, over = times * more, over * less
    kind = "/".join(["+".join(measure for measure, _, _ in measures), *divisors])
    return Phrase(tuple(words), tuple(outside), Unit(kind, times, over, base, bool(is_money)))


def in_english(text: str) -> str:
    """A remark's words, in lower case and without accents."""
    return " ".join(_tokens(text[:LONGEST_REMARK]))


def _tokens(header: str) -> list[str]:
    text = re.sub(r"\b(?:US|AU?|CA?|NZ|R|HK|S)\$", "$", unicodedata.normalize("NFKD", header))
    text = WORD_BREAK.sub(" ", "".join(sign for sign in text if not unicodedata.combining(sign))).casefold()
    text = "".join(" usd " if unicodedata.category(sign) == "Sc" else SIGNS.get(sign, sign) for sign in text)
    text = re.sub(r"o +and +m\b", "om", text)
    text = re.sub(r"\b(?:cents?|ct|c|p|pence)(?= +per +kwh)", "usd", text)
    return [ENGLISH.get(token, token) for token in re.findall(r"[^\W\d_]+|\d+|[()]", text)]


def _scale(token: str, units: dict[str, Scale]) -> Scale | None:
    if token.isdigit() or token in "()":
        return None
    return next((scale for spelling, scale in units.items() if re.fullmatch(spelling, token)), None)


def _is_unit(rest: list[str]) -> bool:
    """Whether an "in" led to a unit, which may be gone by now."""
    return not rest or rest[0] == ")" or bool(_scale(rest[0], MEASURES | LETTERS))
