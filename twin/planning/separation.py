"""The subproblem of the decomposition: test module counts against every state of a set."""

import math
from dataclasses import dataclass

import numpy as np

from connectors.arrays import Floats
from connectors.errors import InputError
from twin.network.model import Network
from twin.planning.catalogue import Catalogue
from twin.planning.cuts import CutPool
from twin.planning.deadline import Deadline
from twin.planning.family import Family
from twin.planning.router import Router, Routing
from twin.planning.sweep import Gap, Sweep
from twin.planning.topology import TOLERANCE, Topology
from twin.planning.uncertainty import UncertaintySet

MOST_LINKS = 1000
MOST_FLOWS = 500_000
# Routings are kept as proofs for later counts, up to about this many numbers in all.
_KEPT_VALUES = 10_000_000
# States in which known inequalities are tight are the likeliest to fail, so some go first.
_SUSPECTS = 15
_PATIENCE = 30


@dataclass(frozen=True)
class Verdict:
    """`rows` cut off the counts that were tested, and `counts` is those with the failures mended.

    If the search ran to its end, `proof` holds a routing for every state in the mended counts.
    """

    rows: Floats
    counts: Floats
    proof: list[Routing] | None


class Separator:
    """Counts and rows follow the columns of `catalogue`. The network must have some demand."""

    def __init__(
        self, network: Network, uncertainty: UncertaintySet, *, free_installed: bool = False
    ) -> None:
        self.topology = Topology(network)
        _require_tractable(self.topology)
        self.catalogue = Catalogue(network, self.topology.unit_gbps, free_installed=free_installed)
        self.family = Family.of(uncertainty, network.link_ids)
        self.pool = CutPool(self.topology, self.catalogue, self.family)
        self.router = Router(self.topology, self.catalogue.link_prices())
        self.routings: list[Routing] = []

    def first_plan(self, deadline: Deadline) -> Verdict:
        """Size every link for shortest paths, with no LP. No state may cut a demand off."""
        catalogue, ratios = self.catalogue, self.family.ratios
        survivable = np.where(catalogue.up(ratios), ratios, 0.0)
        worst = survivable.max(axis=0, initial=0.0) * (self.family.k > 0)
        counts = catalogue.floor
        sweep = Sweep(self.family, [], *catalogue.capacity(counts))
        for gap in sweep.gaps(deadline):
            routing = self.router.shortest_routing(catalogue.up(gap.state))
            counts = catalogue.topped_up(counts, routing.load, worst, whole=True)
            sweep.raise_capacity(*catalogue.capacity(counts))
            sweep.add(routing)
        return Verdict(np.zeros((0, len(catalogue) + 1)), counts, sweep.proof)

    def examine(
        self,
        counts: Floats,
        deadline: Deadline,
        *,
        most_failures: float = math.inf,
        most_states: float = math.inf,
        most_cost: float = math.inf,
    ) -> Verdict:
        """Search the set, mending the counts at each failure, until one of the limits is met.

        Once they cost more than `most_cost`, the search goes on only while failures keep coming.
        """
        catalogue = self.catalogue
        del self.routings[: -_KEPT_VALUES // (len(catalogue) + 2 * self.topology.volumes.size)]
        sweep = Sweep(self.family, self.routings, *catalogue.capacity(counts))
        rows: list[Floats] = []
        proof, failures, clear_air = None, 0, None
        for states, gap in enumerate(sweep.gaps(deadline, self.pool.suspects(counts, _SUSPECTS))):
            if self.family.k == 1:
                # Two such states are twice as far from each other as from clear air.
                clear_air = clear_air or self.router.bookmark(
                    sweep.capacity(0 * gap.state), deadline
                )
                self.router.resume(clear_air)
            counts, found = self._serve(gap, sweep, counts, deadline)
            rows += found
            failures += bool(found)
            if found and catalogue.price(counts) > most_cost:
                most_states = states + _PATIENCE
            if failures >= most_failures or states >= most_states:
                break
        else:
            proof = sweep.proof
        return Verdict(np.array(rows).reshape(-1, len(catalogue) + 1), counts, proof)

    def _serve(
        self, gap: Gap, sweep: Sweep, counts: Floats, deadline: Deadline
    ) -> tuple[Floats, list[Floats]]:
        """Find a routing for one state, adding modules until there is one."""
        rows, yields = [], self.catalogue.best_shares(gap.state)
        while True:
            capacity, preferred = sweep.capacity(gap.state), sweep.capacity(gap.worst_below)
            routing, lengths = self.router.route(capacity, preferred, yields, deadline)
            if lengths is not None:
                rows.append(self.pool.cut_off(counts, lengths, gap.state))
                counts = self._mended(counts, routing, gap.state)
                sweep.raise_capacity(*self.catalogue.capacity(counts))
            if (routing.load <= sweep.capacity(gap.state) + TOLERANCE).all():
                sweep.add(routing)
                self.routings.append(routing)
                return counts, rows

    def _mended(self, counts: Floats, routing: Routing, state: Floats) -> Floats:
        extra = self.catalogue.topped_up(counts, routing.load, state, whole=False) - counts
        if (counts != counts.round()).any():
            return counts + extra
        # One whole module often has room for the overloads of other links too, so add few at once.
        modules = np.floor(extra)
        modules[extra.argmax()] = np.ceil(extra.max())
        mended: Floats = counts + modules
        return mended


def _require_tractable(topology: Topology) -> None:
    flows = len(topology.hubs) * len(topology.arcs)
    if topology.link_count > MOST_LINKS or flows > MOST_FLOWS:
        raise InputError(
            f"the network is too large to plan: it has {topology.link_count:,} links (the limit is "
            f"{MOST_LINKS:,}) and needs {flows:,} flow variables (the limit is {MOST_FLOWS:,})",
            remedy="Plan it by region, or gather the demands at fewer gateways.",
        )
