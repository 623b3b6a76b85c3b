"""Reading a case from an XIIDM or JIIDM file."""

import os
from pathlib import Path
from xml.etree.ElementTree import Element

from tep_pymoo.errors import InputError
from tep_pymoo.io.exchange.draft import Draft
from tep_pymoo.io.iidm.branches import add_branches
from tep_pymoo.io.iidm.document import Fault, number, parse
from tep_pymoo.io.iidm.injections import Injections
from tep_pymoo.io.iidm.topology import Topology
from tep_pymoo.io.text import decode, read_input
from tep_pymoo.network.case import Case

BASE_MVA = 100.0
EQUIPMENT = (
    "busbarSection generator battery load shuntCompensator staticVarCompensator boundaryLine vscConverterStation "
    "lccConverterStation line tieLine twoWindingsTransformer threeWindingsTransformer"
)
NOT_MODELLED = {
    "dcNode": "The DC grid is not modelled, so nothing flows through it",
    "voltageAngleLimit": "Limits on voltage angles are not modelled",
    "overloadManagementSystem": "Overload management systems are not modelled",
    "ground": "Grounds are not modelled",
}


def read_iidm(path: str | os.PathLike[str]) -> Case:
    data, record = read_input(path, "case")
    try:
        draft = _to_draft(parse(decode(data, str(path)), str(path)))
    except Fault as fault:
        raise InputError(f"{path}: {fault}") from None
    return draft.to_case(str(path), Path(path).name).replace(inputs=(record,))


def _to_draft(root: Element) -> Draft:
    draft, extensions = Draft(BASE_MVA), [one for holder in root.iter("extension") for one in holder]
    for holder in list(root.iter("extension")):  # whose elements may have the names of the network's own
        holder.clear()
    kinds = set(EQUIPMENT.split())
    elements = {element.get("id"): element for element in root.iter() if element.tag in kinds}
    topology = Topology(root, draft)
    Injections(draft, topology, elements).add_all(root)
    add_branches(draft, root, topology, elements)
    draft.buses = [bus for bus in draft.buses if bus.get("is_live", True)]
    slacks = []
    for extension in extensions:
        if extension.tag != "slackTerminal":
            draft.note("These extensions are not read", extension.tag)
        elif (element := elements.get(extension.get("id"))) is not None and element.tag != "tieLine":
            slacks.append(topology.terminal(element, topology.side_of(extension)).bus)
    draft.choose_slacks(slacks)
    for element in root.iter():
        if element.tag in NOT_MODELLED:
            draft.note(NOT_MODELLED[element.tag], element.get("id", ""))
        elif element.tag in ("bus", "inj") and (mw := number(element, "fictitiousP0", 0.0)):
            draft.note("Fictitious injections are left out", f"{mw:g} MW at {element.get('id') or element.tag}")
    return draft
