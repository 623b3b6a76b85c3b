"""Nets to test on, and comparisons with pandapower's own power flow."""

import copy
import warnings
from functools import cache
from unittest.mock import patch

import numpy as np
import pandapower as pp
import pandapower.networks
import pytest


@cache
def _built(name):
    # Some examples run a power flow as they are built, which would take seconds to compile.
    with warnings.catch_warnings(), patch("pandapower.auxiliary._check_if_numba_is_installed", return_value=False):
        warnings.simplefilter("ignore")
        return {"small": _small, "assorted": _assorted}.get(name, getattr(pandapower.networks, name, None))()


def net_named(name):
    """A fresh copy of "small", "assorted" or one of pandapower's examples."""
    return copy.deepcopy(_built(name))


def _small():
    """A 110 kV triangle that feeds a 20 kV bus, with gaps in its indices."""
    net = pp.create_empty_network("small", sn_mva=10)
    for index, kv in ((30, 110), (10, 110), (20, 110), (45, 20)):
        pp.create_bus(net, kv, index=index, name=f"Bus {index}", geodata=(index, -index), min_vm_pu=0.9, max_vm_pu=1.1)
    pp.create_ext_grid(net, 30, 1.02, va_degree=10, min_p_mw=-500, max_p_mw=500, min_q_mvar=-500, max_q_mvar=500)
    pp.create_gen(net, 20, 10, 1.01, index=4, min_p_mw=0, max_p_mw=20, min_q_mvar=-30, max_q_mvar=30)
    for index, ends, km in ((7, (30, 10), 20), (3, (10, 20), 15), (5, (20, 30), 30)):
        pp.create_line(net, *ends, km, "149-AL1/24-ST1A 110.0", index=index, name=f"Line {index}")
    pp.create_transformer(net, 10, 45, "25 MVA 110/20 kV", index=2, tap_pos=-2, name="Step-down")
    pp.create_switch(net, 30, 7, "l", name="Bay 1")
    pp.create_switch(net, 10, 2, "t", name="Bay 2")
    pp.create_load(net, 10, 40, 10, name="Town")
    pp.create_load(net, 45, 15, 4, name="Works")
    return net


def _assorted():
    """The small net with one of everything that is modelled, each in a form that is easy to get wrong."""
    net = net_named("small")
    net.f_hz = 60.0
    net.load["scaling"] = [0.8, 1.1]
    net.gen["scaling"] = 0.5
    net.line.loc[7, ["parallel", "df", "g_us_per_km"]] = 2, 0.8, 0.3
    net.trafo.loc[2, ["parallel", "df", "vn_hv_kv", "vn_lv_kv"]] = 2, 0.9, 115.0, 21.0
    for index, kv in ((46, 20), (47, 20), (50, 20), (51, 10), (52, 20), (60, 110), (61, 110)):
        pp.create_bus(net, kv, index=index, in_service=index != 61)
    pp.create_switch(net, 46, 45, "b")
    pp.create_switch(net, 46, 47, "b", z_ohm=0.2, in_ka=0.3)
    pp.create_switch(net, 47, 50, "b", closed=False)
    pp.create_transformer3w(net, 20, 50, 51, "63/25/38 MVA 110/20/10 kV", tap_pos=3)
    half_open = pp.create_transformer3w(net, 30, 52, 51, "63/25/38 MVA 110/20/10 kV")
    pp.create_switch(net, 51, half_open, "t3", closed=False)
    spare = pp.create_transformer(net, 10, 47, "25 MVA 110/20 kV")
    pp.create_switch(net, 10, spare, "t", closed=False)
    cable = "NA2XS2Y 1x240 RM/25 12/20 kV"
    pp.create_switch(net, 50, pp.create_line(net, 47, 50, 9, cable), "l", closed=False)
    parted = pp.create_line(net, 46, 52, 3, cable)
    pp.create_switches(net, [46, 52], [parted, parted], "l", closed=False)
    pp.create_line(net, 45, 46, 2, cable)
    pp.create_line(net, 10, 61, 12, "149-AL1/24-ST1A 110.0")
    pp.create_line(net, 10, 30, 5, "149-AL1/24-ST1A 110.0", in_service=False)
    pp.create_impedance(net, 20, 60, 0.01, 0.05, 80, rtf_pu=0.012, xtf_pu=0.06, gf_pu=0.001, bf_pu=0.02, bt_pu=0.03)
    pp.create_loads(net, [46, 47, 50, 51, 52, 61], [2, 3, 8, 12, 5, 7], [1, 1, 2, 3, 1, 1])
    pp.create_load(net, 10, 99, in_service=False)
    pp.create_load(net, 50, 2, 0.5, controllable=True, min_p_mw=1, max_p_mw=3, min_q_mvar=0, max_q_mvar=1)
    pp.create_sgen(net, 47, 4, 1, scaling=0.5)
    pp.create_storage(net, 51, 1.5, 10, q_mvar=0.2)
    pp.create_motor(net, 51, 2, 0.85, efficiency_percent=92, loading_percent=80)
    pp.create_asymmetric_load(net, 52, 0.2, 0.3, 0.4, 0.1, 0.0, 0.1)
    pp.create_asymmetric_sgen(net, 52, 0.1, 0.1, 0.3, 0.0, 0.05, 0.0)
    pp.create_shunt(net, 50, -1.5, 0.01, step=2, max_step=3, vn_kv=21)
    pp.create_ward(net, 60, 3, 1, 2, 0.5)
    pp.create_xward(net, 60, 2, 1, 1, 0.5, 5, 60, 1.0)
    pp.create_dcline(net, 20, 30, -6, 2, 0.1, 1.01, 1.02, max_p_mw=15)
    return net


def run(net):
    """A plain power flow, without the compiling that would take longer than these tests."""
    pp.runpp(net, numba=False)
    return net


def loadings(net):
    return np.concatenate([net[f"res_{kind}"].loading_percent.dropna() for kind in ("line", "trafo", "trafo3w")])


def voltages(case, solved):
    """pandapower's complex voltages at the case's buses."""
    found = solved.res_bus.reindex(case.buses.number)
    vm_pu, va_deg = found.vm_pu.to_numpy(copy=True), found.va_degree.to_numpy(copy=True)
    for bus in np.flatnonzero(case.buses.is_inner):
        *_, kind, row = case.buses.name[bus].split()
        vm_pu[bus], va_deg[bus] = solved[f"res_{kind}"].loc[int(row), ["vm_internal_pu", "va_internal_degree"]]
    return vm_pu * np.exp(1j * np.radians(va_deg))


def flows_mva(case, voltage):
    """Into each branch, at its from end and at its to end."""
    y, near, far = case.branches.admittances(), voltage[case.branches.from_bus], voltage[case.branches.to_bus]
    return case.base_mva * np.array([near * (y.ff * near + y.ft * far).conj(), far * (y.tf * near + y.tt * far).conj()])


def assert_finds(net, case, point):
    """A plain power flow on the net gives the point's voltages and dispatch."""
    run(net)
    own = np.isin(case.buses.number, net.bus.index) & point.energised
    found = net.res_bus.loc[case.buses.number[own]]
    assert found.vm_pu.to_numpy() == pytest.approx(point.vm_pu[own], abs=1e-5)
    generated = net.res_ext_grid.p_mw.sum() + net.res_gen.p_mw.sum()
    assert generated == pytest.approx(point.generator_mw[case.generators.forms_grid].sum(), abs=1e-2)
