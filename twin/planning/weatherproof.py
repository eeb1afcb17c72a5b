"""Rank links by the traffic that making each one weatherproof would recover."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from connectors.arrays import Bools, Floats
from connectors.states import States
from twin.network.model import Network
from twin.traffic.cases import known_cases
from twin.traffic.check import NO_MODULES, Checker
from twin.traffic.mesh import Mesh
from twin.traffic.routing import TOLERANCE, Routing


@dataclass(frozen=True)
class Recovery:
    """What is gained, as shares of all demand, if this link alone never degrades.

    `recovered_ratio` keeps the plan's modules as they are. `ceiling_gain_ratio` is the traffic
    that is no longer cut off, which may take more modules to carry. Gains of links do not add up.
    """

    link: str
    recovered_ratio: float
    ceiling_gain_ratio: float


def rank_weatherproofing(
    network: Network,
    modules: Mapping[str, int],
    states: States,
    backup_modules: Mapping[str, int] = NO_MODULES,
) -> tuple[Recovery, ...]:
    """Return the laser links, those that recover most first."""
    cases = known_cases(network, states)
    checker = Checker(network, modules, backup_modules)
    demand = np.array([d.gbps for d in network.demands], float)
    routing = Routing(Mesh(network, demand), demand)
    clear = checker.capacity_gbps(np.zeros(len(network.links)))
    gains = np.zeros((2, len(network.links)))
    for state, hours in zip(cases.degradation, cases.hours, strict=True):
        links = checker.link_state(state)
        gains[0] += hours * _recovered_gbps(routing, links.gbps, clear)
        gains[1] += hours * _rejoined_gbps(routing.mesh, links.up, demand)
    gains = (gains / (cases.hours.sum() * (demand.sum() or 1.0))).round(12).clip(0)
    return tuple(
        Recovery(network.link_ids[e], float(gains[0, e]), float(gains[1, e]))
        for e in np.lexsort(-gains[::-1])
        if network.links[e].kind != "fibre"
    )


def _recovered_gbps(routing: Routing, capacity: Floats, clear: Floats) -> Floats:
    """Restore each link in turn, except those whose price shows that it cannot help."""
    recovered = np.zeros(len(clear))
    if loss := routing.least_loss_gbps(capacity):
        for e in np.flatnonzero((routing.metric().link_prices > TOLERANCE) & (clear > capacity)):
            restored = capacity.copy()
            restored[e] = clear[e]
            recovered[e] = loss - routing.least_loss_gbps(restored)
    return recovered


def _rejoined_gbps(mesh: Mesh, up: Bools, demand: Floats) -> Floats:
    """Return the demand between the two islands that each link would join."""
    island = mesh.islands(up)
    between = np.zeros((mesh.site_count, mesh.site_count))
    np.add.at(between, tuple(island[mesh.demand_ends].T), demand)
    np.fill_diagonal(between, 0)
    rejoined: Floats = (between + between.T)[tuple(island[mesh.link_ends].T)]
    return rejoined
