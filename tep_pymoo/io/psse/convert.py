"""From a RAW file's records to a draft of the case."""

import math
from collections import defaultdict
from itertools import pairwise

from tep_pymoo.errors import InputError
from tep_pymoo.io.exchange import rows
from tep_pymoo.io.exchange.draft import Draft, Row
from tep_pymoo.io.psse.converters import add_converters, reactive_mvar
from tep_pymoo.io.psse.records import Raw, Record
from tep_pymoo.io.psse.shunts import block_rows
from tep_pymoo.io.psse.transformers import add_transformers

LOAD_BUS, SLACK_BUS, ISOLATED = 1, 3, 4  # IDE
LIMITS_FROM_POWER_FACTOR, FIXED_POWER_FACTOR, INFEED = 2, 3, 4  # WMOD
DEFAULT_LIMITS = {"nvhi": 1.1, "nvlo": 0.9}
NOT_MODELLED = {
    "gne": "GNE devices are not modelled",
    "indmach": "Induction machines are not modelled, so their load or output is missing",
}


def to_draft(raw: Raw, source: str) -> Draft:
    draft, records = Draft(raw.header["sbase"]), raw.records
    draft.buses += [_bus(record, draft) for record in records["bus"]]
    _add_demands(draft, raw)
    bus_types = {bus["ibus"]: bus["ide"] for bus in records["bus"]}
    for row, record in enumerate(records["generator"], 1):
        draft.generators.append(_generator(record, bus_types[record["ibus"]], draft) | {"row": row})
    _add_lines(draft, raw)
    add_transformers(draft, raw)
    _join_sections(draft, raw)
    if problems := add_converters(draft, raw):
        raise InputError.listing(source, problems)
    _note_omissions(draft, raw)
    return draft


def load_mva(load: Record) -> complex:
    """What it draws at 1 p.u. YQ is an admittance, so it is positive for a capacitive load."""
    drawn = complex(load["pl"] + load["ip"] + load["yp"], load["ql"] + load["iq"] - load["yq"])
    return drawn - complex(load["dgenp"], load["dgenq"]) if load.get("dgenm") else drawn


def _place(record: Record, identifier: str) -> str:
    return f"{record['ibus']}/{record.get(identifier, 1)} ({record['place']})"


def _bus(record: Record, draft: Draft) -> Row:
    if record.get("nvhi", 0) <= 0:
        record |= DEFAULT_LIMITS
        draft.note(rows.DEFAULT_LIMITS_NOTE, str(record["ibus"]))
    return {
        "place": record["place"],
        "on": record["ide"] != ISOLATED,
        "number": record["ibus"],
        "name": record["name"],
        "is_slack": record["ide"] == SLACK_BUS,
        "base_kv": record["baskv"],
        "area": record["area"],
        "zone": record["zone"],
        "vm_min_pu": record["nvlo"],
        "vm_max_pu": record["nvhi"],
        # Many files leave these at their defaults, so they only ever widen the range.
        "emergency_vm_min_pu": min(record.get("evlo") or math.nan, record["nvlo"]),
        "emergency_vm_max_pu": max(record.get("evhi") or math.nan, record["nvhi"]),
    }


def _add_demands(draft: Draft, raw: Raw) -> None:
    for record in raw.records["load"]:
        place, mva = _place(record, "loadid"), load_mva(record)
        load = {"load_mw": mva.real, "load_mvar": mva.imag}
        if not record["scale"]:
            load |= {"fixed_load_mw": mva.real, "fixed_load_mvar": mva.imag}
        draft.demands.append({"place": place, "on": record["stat"], "bus": record["ibus"]} | load)
        if record["stat"] and any(record[part] for part in ("ip", "iq", "yp", "yq")):
            draft.note("Loads of constant current or admittance are taken as constant power, as drawn at 1 p.u.", place)
        if record["stat"] and record.get("dgenm") and (record["dgenp"] or record["dgenq"]):
            draft.note("Distributed generation is taken off its load, and scales with it", place)
    for record in raw.records["fixshunt"]:
        shunt = {"bus": record["ibus"], "shunt_mw": record["gl"], "shunt_mvar": record["bl"]}
        draft.demands.append({"place": _place(record, "shntid"), "on": record["stat"]} | shunt)
    for row, record in enumerate(raw.records["swshunt"], 1):
        place = _place(record, "shntid")
        draft.demands.append(
            {"place": place, "on": record["stat"], "bus": record["ibus"], "shunt_mvar": record["binit"]}
        )
        if record["stat"]:
            draft.switched_shunts += block_rows(record, row, place, draft)


def _generator(record: Record, bus_type: int, draft: Draft) -> Row:
    place, mode = _place(record, "machid"), record["wmod"]
    row = {
        "place": place,
        "on": record["stat"],
        "bus": record["ibus"],
        "name": f"{record['ibus']}/{record['machid']}",
        "p_min_mw": record["pb"],
        "p_max_mw": record["pt"],
        "q_min_mvar": record["qb"],
        "q_max_mvar": record["qt"],
        "set_point_mw": record["pg"],
        "set_point_mvar": record["qg"],
        "forms_grid": mode == 0 or bus_type == SLACK_BUS,
    }
    if mode >= LIMITS_FROM_POWER_FACTOR:
        mvar = record["qg"] if mode == INFEED else reactive_mvar(record["pg"], record["wpf"])
        row["q_min_mvar"], row["q_max_mvar"] = (
            (-abs(mvar), abs(mvar)) if mode == LIMITS_FROM_POWER_FACTOR else (mvar, mvar)
        )
    if row["on"] and bus_type == LOAD_BUS:
        draft.note("Machines at a bus of type 1 are taken as switched off, as PSS/E takes them", place)
        row["on"] = False
    if row["on"] and mode >= LIMITS_FROM_POWER_FACTOR:
        draft.note("Reactive limits that follow a machine's output (WMOD) are taken at the file's output", place)
    if row["on"] and record["ireg"] not in (0, record["ibus"]):
        draft.note(rows.REMOTE_CONTROL_NOTE, place)
    return row


def _add_lines(draft: Draft, raw: Raw) -> None:
    for kind, section in (("line", "acline"), ("switch", "sysswd")):
        for row, record in enumerate(raw.records[section], 1):
            branch = {
                "place": f"{record['ibus']}-{record['jbus']} '{record['ckt']}' ({record['place']})",
                "on": record["stat"] != 0,
                "from_bus": record["ibus"],
                "to_bus": record["jbus"],
                "kind": kind,
                "row": row,
                "name": record.get("name", ""),
                "circuit_id": record["ckt"],
                "limits_current": raw.header["nxfrat"] > 0,
                **rows.series(complex(record.get("rpu", 0.0), record["xpu"])),
                **rows.ratings(record["rate1"], record["rate2"], record["rate3"]),
            }
            if kind == "line":
                ends = (complex(record[f"g{end}"], record[f"b{end}"] + record["bpu"] / 2) for end in "ij")
                branch |= rows.end_shunts(*ends)
            draft.branches.append(branch)


def _join_sections(draft: Draft, raw: Raw) -> None:
    """A multi-section line runs through its dummy buses, each of which has just its two branches."""
    between: defaultdict[frozenset[int], list[Row]] = defaultdict(list)
    for branch in draft.branches if raw.records["msline"] else ():
        between[frozenset((branch["from_bus"], branch["to_bus"]))].append(branch)
    for line in raw.records["msline"]:
        path = [line["ibus"], *(abs(line[f"dum{n}"]) for n in range(1, 10) if line[f"dum{n}"]), line["jbus"]]
        sections = [between[frozenset(ends)] for ends in pairwise(path)]
        if len(path) < 3 or any(len(branches) != 1 for branches in sections):
            draft.note("Multi-section lines that lack one branch for each section are not grouped", line["place"])
            continue
        for (branch,) in sections:
            branch["section_of"] = line_name([line["ibus"], line["jbus"]], line["mslid"])


def line_name(buses: list[int], identifier: str) -> str:
    return f"{'-'.join(map(str, sorted(buses)))} {identifier.upper()}"


def _note_omissions(draft: Draft, raw: Raw) -> None:
    for section, sentence in NOT_MODELLED.items():
        for record in raw.records[section]:
            draft.note(sentence, record["place"])
    for record in raw.records["ntermdc"]:
        if record["mdc"]:
            place = f"'{record['name']}' ({record['place']})"
            draft.note("Multi-terminal DC lines are not modelled, so nothing flows through them", place)
    for record in raw.records["area"]:
        if record["isw"] and len(raw.records["area"]) > 1:
            draft.note("Scheduled interchange is not held, for area", str(record["iarea"]))
    for record in raw.records["sub"][:1]:
        draft.note("Substations' nodes and switches are not modelled, so each bus is whole", f"from {record['place']}")
