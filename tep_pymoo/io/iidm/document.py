"""An IIDM file as one tree of elements, whether it is XML or JSON, and under the newest version's names."""

import json
import math
import re
from typing import Any
from xml.etree.ElementTree import Element, ParseError, fromstring

from tep_pymoo.errors import InputError

NEWEST_MINOR_VERSION = 18
UNLIMITED = 1e30  # IIDM writes the largest float for no limit
FORMER_NAMES = {
    "danglingLine": "boundaryLine",
    "danglingLineId1": "boundaryLineId1",
    "danglingLineId2": "boundaryLineId2",
    "shunt": "shuntCompensator",
    "currentSectionCount": "sectionCount",
    "targetQ": "localTargetQ",
    **{f"selectedOperationalLimitsGroupId{side}": f"selectedOperationalLimitsGroupIds{side}" for side in ("", 1, 2, 3)},
}
SINGULAR = {"buses": "bus", "switches": "switch", "batteries": "battery", "subnetworks": "network"}
# Buses and branches are numbered in this order, whatever that of a JSON file's keys.
XML_ORDER = {"subnetworks": 0, "voltageLevels": 1, "substations": 2, "twoWindingsTransformers": 3, "lines": 4}


class Fault(Exception):
    def __init__(self, element: Element, cause: str) -> None:
        super().__init__(f"{place(element)}: {cause}")


def parse(text: str, source: str) -> Element:
    try:
        if text.lstrip().startswith("{"):
            root = _from_json("network", json.loads(text))
            version = root.get("version", "")
        elif "<!DOCTYPE" in text:  # whose entities could fill the memory
            raise InputError(f"{source}: an IIDM file has no DOCTYPE")
        else:
            root = fromstring(re.sub(r"\A\s*<\?xml[^>]*\?>", "", text))  # which may declare the former encoding
            version = root.tag.partition("}")[0].rpartition("/")[2].replace("_", ".")
    except (ParseError, ValueError, RecursionError) as error:
        raise InputError(f"{source}: this is neither valid XML nor JSON, or it is cut short: {error}") from None
    for element in root.iter():
        name = element.tag.rpartition("}")[2]
        element.tag = FORMER_NAMES.get(name, name)
        element.attrib = {FORMER_NAMES.get(key, key): value for key, value in element.items()}
    if root.tag != "network" or not (match := re.fullmatch(r"1\.(\d{1,3})", version)):
        raise InputError(f"{source}: this is not an IIDM network")
    if int(match[1]) > NEWEST_MINOR_VERSION:
        newest = f"1.{NEWEST_MINOR_VERSION}"
        raise InputError(f"{source}: this is IIDM {version}; save it with iidm.export.xml.version set to {newest}")
    return root


def _from_json(tag: str, content: dict[str, Any]) -> Element:
    """JSON has a list under a plural name where XML repeats an element."""
    element = Element(tag)
    for key, value in sorted(content.items(), key=lambda item: XML_ORDER.get(item[0], len(XML_ORDER))):
        items = value if isinstance(value, list) else [value]
        if all(isinstance(item, dict) for item in items):
            name = key if isinstance(value, dict) else SINGULAR.get(key) or re.sub(r"s(\d?)$", r"\1", key)
            element.extend([_from_json(name, item) for item in items])
        elif value is not None:
            element.set(key, ",".join(str(item).lower() if isinstance(item, bool) else str(item) for item in items))
    return element


def place(element: Element) -> str:
    return f"{element.tag} {element.get('id', '')[:80]}".strip()


def number(element: Element, name: str, default: float | None = None) -> float:
    """PowSyBl writes NaN for a value that is not set."""
    text = element.get(name, "NaN")
    try:
        value = float(text)
    except ValueError:
        raise Fault(element, f"{name} is {text[:30]!r}, which is not a number") from None
    if not math.isnan(value):
        return math.copysign(math.inf, value) if abs(value) > UNLIMITED else value
    if default is None:
        raise Fault(element, f"{name} is missing")
    return default


def positive(element: Element, name: str, default: float | None = None) -> float:
    if not 1 / UNLIMITED < (value := number(element, name, default)) < math.inf:
        raise Fault(element, f"{name} must be above 0")
    return value


def pair(element: Element, real: str, imaginary: str, default: float | None = 0.0) -> complex:
    return complex(number(element, real, default), number(element, imaginary, default))


def flag(element: Element, name: str, default: bool = False) -> bool:
    if (text := element.get(name, str(default)).strip().lower()) not in ("true", "false", "1", "0"):
        raise Fault(element, f"{name} is {text[:30]!r}, and must be true or false")
    return text in ("true", "1")
