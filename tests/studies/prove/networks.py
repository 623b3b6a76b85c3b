"""Small networks whose answers are known without the code under test."""

from typing import NamedTuple

import numpy as np

from tep_pymoo import Case
from tep_pymoo.network.elements import Branches, Buses, Candidates, DCLines, Generators


def feeder(load_mw, *, branches=None, buses=None, **candidates):
    """A source, and a load that lossless circuits from bus 1 to bus 2 are to reach."""
    count = len(candidates["cost"])
    offered = {"from_bus": [0] * count, "to_bus": 1, "x_pu": 0.01, "row": np.arange(1, count + 1)} | candidates
    return Case(
        name="feeder",
        base_mva=100.0,
        buses=Buses(**{"number": [1, 2], "is_slack": [True, False], "load_mw": [0, load_mw]} | (buses or {})),
        generators=Generators(bus=[0], p_max_mw=1000.0),
        branches=Branches(**branches) if branches else Branches.empty(),
        candidates=Candidates(**offered),
    )


class Planted(NamedTuple):
    case: Case
    x: np.ndarray


def planted(seed):
    """A random network, with loads and limits drawn tightly around one operating point of the plan `x`.

    Its last two buses are dead under that plan. The flows are worked out here, from the circuits' own figures.
    """
    random = np.random.default_rng(seed)
    live = int(random.integers(3, 6))
    vm, va = random.uniform(0.93, 1.07, live), random.uniform(-0.1, 0.1, live)
    zone = np.radians(random.choice([0, 0, 0, 30, 150], live))  # as behind a transformer of another vector group
    voltage = np.append(vm * np.exp(1j * (va + zone)), [0, 0])

    tree = [(int(random.integers(bus)), bus) for bus in range(1, live)]
    pairs = [pair[:: random.choice([1, -1])] for pair in tree] + [random.permutation(live)[:2] for _ in range(3)]
    circuits = [_circuit(random, near, far, voltage, va + zone, zone) for near, far in pairs]
    standing = random.random(len(pairs)) < 0.45
    built = np.where(np.arange(len(pairs)) < len(tree), random.integers(1, 3, len(pairs)), random.integers(0, 2))
    built = np.where(standing, random.integers(0, 2, len(pairs)), built)
    standing[0], built[0] = False, 1 + seed % 2
    injection = np.zeros(live + 2, dtype=complex)
    for (near, far), (_, flows), count in zip(pairs, circuits, built + standing, strict=True):
        injection[[near, far]] += count * flows

    shunt = random.uniform(0, 3, live + 2) + 1j * random.uniform(-20, 20, live + 2)
    injection += shunt.conj() * abs(voltage) ** 2
    dc_lines = DCLines.empty()
    if random.random() < 0.4:
        sent = random.uniform(5, 30)
        dc_lines = DCLines(from_bus=[1], to_bus=2, p_min_mw=sent - 1, p_max_mw=sent, loss_mw=1.0, loss_share=0.05)
        injection[[1, 2]] += sent, 1 - 0.95 * sent
    load = np.append([20 + 5j], -injection[1:])
    made = injection[0] + load[0]
    load[0], made = load[0] + max(10 - made.real, 0), made + max(10 - made.real, 0)

    columns = [figures for figures, _ in circuits]
    idle = columns[0] | {"shift_deg": 40.0, "b_pu": 0.5, "rate_mva": 1.0}  # beyond its rating at any voltage but 0
    dark = [idle | {"from_bus": live, "to_bus": live + 1}, idle | {"from_bus": 0, "to_bus": live}]
    offered = [*(figures for figures, room in zip(columns, built + ~standing, strict=True) if room), dark[1]]
    x = np.append(built[built + ~standing > 0], 0)
    low, high = np.append(vm, [1, 1]) + np.array([[-1], [1]]) * random.choice([2e-3, 0.03, 0.1], (2, live + 2))
    case = Case(
        name=f"planted-{seed}",
        base_mva=100.0,
        buses=Buses(
            number=np.arange(1, live + 3),
            is_slack=np.arange(live + 2) == 0,
            load_mw=load.real,
            load_mvar=load.imag,
            shunt_mw=shunt.real,
            shunt_mvar=shunt.imag,
            vm_min_pu=low,
            vm_max_pu=high,
        ),
        generators=Generators(bus=[0], p_max_mw=made.real + 3, q_min_mvar=made.imag - 3, q_max_mvar=made.imag + 3),
        branches=Branches(**_table([*(one for one, there in zip(columns, standing, strict=True) if there), dark[0]])),
        candidates=Candidates(
            **_table(offered),
            cost=random.integers(10, 60, len(x)) / 10,
            max_new=np.maximum(x, 1),
            row=np.arange(1, len(x) + 1),
        ),
        dc_lines=dc_lines,
    )
    return Planted(case, x)


def _circuit(random, near, far, voltage, angle, zone):
    """Its figures, and the MVA into each end."""

    def sometimes(value, otherwise=0.0):
        return value if random.random() < 0.3 else otherwise

    series = complex(random.uniform(0, 0.04), random.uniform(0.08, 0.4) * sometimes(-1, 1))
    shunt = complex(sometimes(0.01), random.uniform(0, 0.1))
    more_series, more_shunt = sometimes(0.005 + 0.01j), sometimes(0.002 + 0.02j)
    tap, shift = sometimes(random.uniform(0.92, 1.08), 1.0), zone[near] - zone[far] + sometimes(random.normal(0, 0.1))
    inner, outer = voltage[near] / (tap * np.exp(1j * shift)), voltage[far]
    flows = 100 * np.array(
        [
            inner * np.conj((inner - outer) / series + inner * shunt / 2),
            outer * np.conj((outer - inner) / (series + more_series) + outer * (shunt + more_shunt) / 2),
        ]
    )
    on_current = bool(sometimes(True))
    needs = abs(flows) / (abs(voltage[[near, far]]) if on_current else 1)
    across = np.degrees(angle[near] - angle[far])
    low, high = sometimes(across + np.array([-1, 1]) * random.choice([0.05, 10, np.inf], 2), (-np.inf, np.inf))
    figures = {
        **{"from_bus": near, "to_bus": far, "r_pu": series.real, "x_pu": series.imag},
        **{"g_pu": shunt.real, "b_pu": shunt.imag, "tap": tap, "shift_deg": np.degrees(shift)},
        **{"r_asymmetry_pu": more_series.real, "x_asymmetry_pu": more_series.imag},
        **{"g_asymmetry_pu": more_shunt.real, "b_asymmetry_pu": more_shunt.imag},
        **{"rate_mva": needs[0] * random.choice([1.002, 1.002, 1.3, np.inf]), "to_rate_factor": needs[1] / needs[0]},
        **{"limits_current": on_current, "angle_min_deg": low, "angle_max_deg": high},
    }
    return figures, flows


def _table(rows):
    return {name: [row[name] for row in rows] for name in rows[0]}
