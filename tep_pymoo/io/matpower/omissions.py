"""Sentences about what a MATPOWER file holds and its case leaves out."""

from collections.abc import Iterator
from difflib import get_close_matches
from typing import NamedTuple

import numpy as np

from tep_pymoo.arrays import Flags, Floats
from tep_pymoo.io.matpower.columns import CANDIDATE_COLUMNS, CANDIDATE_DEFAULTS, SHED_MW, Branch, Bus, Gen
from tep_pymoo.io.matpower.document import Document
from tep_pymoo.io.matpower.layout import Layout, format_version, mvar_per_mw
from tep_pymoo.io.wording import isolated_buses, listed

# Tables of MATPOWER, PowerModels.jl and MatACDC that change the physics or its limits.
NOT_MODELLED = {
    "storage units": ("storage", "ne_storage"),
    "switches": ("switch",),
    "DC grids": ("busdc", "convdc", "branchdc", "dcbus", "dcconv", "dcbranch", "busdc_ne", "convdc_ne", "branchdc_ne"),
    "three-phase elements": ("bus3p", "gen3p", "load3p", "line3p", "xfmr3p", "shunt3p", "buslink"),
    "loads and shunts outside mpc.bus": ("load", "shunt"),
    "interface limits": ("if",),
    "reserves": ("reserves",),
    "soft limits": ("softlims",),
    "further current limits": ("branch_currents",),
    "pandapower's additions to branches": ("branch_g", *(f"branch_{part}_asym" for part in "rxgb")),
    "pandapower's controllers and DC grids": ("svc", "tcsc", "ssc", "vsc", "bus_dc", "branch_dc"),
    "user constraints": ("A",),
}


class InService(NamedTuple):
    """The rows of each table that the case keeps."""

    bus: Flags
    gen: Flags
    branch: Flags
    dcline: Flags
    ne_branch: Flags


def omissions(document: Document, layout: Layout, live: InService) -> Iterator[str]:
    if len(dropped := layout.bus[~live.bus]):
        loaded = dropped[(dropped[:, Bus.PD] != 0) | (dropped[:, Bus.QD] != 0)]
        yield isolated_buses(dropped[:, Bus.BUS_I], loaded[:, [Bus.BUS_I, Bus.PD, Bus.QD]].tolist()) + "."
    for table, kept in (("gen", live.gen), ("branch", live.branch), ("dcline", live.dcline)):
        if not kept.all():
            yield f"Rows of mpc.{table} that are out of service are left out: {listed(np.flatnonzero(~kept) + 1)}."
    if (withdrawn := layout.ne_branch["br_status"] == 0).any():
        yield f"Rows of mpc.ne_branch with status 0 are not offered: {listed(np.flatnonzero(withdrawn) + 1)}."
    yield from _generator_details(layout.gen, live.gen)
    yield from _unstated_version(document)
    yield from _other_tables(document, layout)
    if shed := shed_before(document):
        yield f"This is the export of a plan that sheds load, so it lacks {shed:.6g} MW (mpc.{SHED_MW})."


def shed_before(document: Document) -> float:
    value = document.fields.get(SHED_MW)
    return float(value.sum()) if isinstance(value, np.ndarray) else 0.0


def _generator_details(gen: Floats, live: Flags) -> Iterator[str]:
    rows = np.arange(1.0, len(gen) + 1)
    if gen.shape[1] > Gen.QC2MAX and (curved := live & (gen[:, Gen.PC1] != gen[:, Gen.PC2])).any():
        yield f"Capability curves are not modelled, only limits on P and Q: mpc.gen row {listed(rows[curved])}."
    if (loads := live & (mvar_per_mw(gen) != 0)).any():
        yield (
            "Dispatchable loads that draw reactive power keep their power factor, but are not varied: they stay at Pg "
            f"where dispatch is fixed or economic, and are otherwise turned off: mpc.gen row {listed(rows[loads])}."
        )


def _unstated_version(document: Document) -> Iterator[str]:
    branch = document.fields["branch"]
    if "version" not in document.fields and format_version(document) == "1" and np.shape(branch)[1] > Branch.ANGMIN:
        yield (
            "There is no mpc.version, so this is read as format 1, as MATPOWER does: columns 12 and 13 of mpc.branch "
            "are flows. If they are angle limits, add mpc.version = '2';"
        )


def _other_tables(document: Document, layout: Layout) -> Iterator[str]:
    filled = {name.partition(".")[0] for name, value in document.fields.items() if len(value)}
    for what, tables in NOT_MODELLED.items():
        if found := [f"mpc.{table}" for table in tables if table in filled]:
            yield f"{what[0].upper()}{what[1:]} are not modelled, so the network is planned without {', '.join(found)}."
    for table in ("ne_branch", "dcline"):
        alike = [name for name in sorted(filled - {"branch"}) if get_close_matches(name.lower(), [table], cutoff=0.8)]
        if alike and table not in filled:
            yield f"mpc.{alike[0]} is not read. If it is meant as mpc.{table}, rename it."
    if unknown := [name for name in layout.ne_branch if name not in {*CANDIDATE_COLUMNS, *CANDIDATE_DEFAULTS}]:
        yield f"These columns of mpc.ne_branch are not used: {', '.join(unknown)}."
    if "bus_name" in filled and len(document.names("bus_name")) != len(layout.bus):
        yield "mpc.bus_name does not hold one name for each bus, so its names are not used."
    if document.skipped:
        yield f"Fields that are not tables of numbers or text are left out: {', '.join(document.skipped)}."
