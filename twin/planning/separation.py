"""The subproblem of the decomposition: test module counts against every state of a set."""

import math
from dataclasses import dataclass

import numpy as np

from connectors.arrays import Floats
from twin.network.model import Network
from twin.planning.catalogue import Catalogue
from twin.planning.cuts import CutPool
from twin.planning.deadline import Deadline
from twin.planning.family import Family
from twin.planning.router import Router, Routing
from twin.planning.sweep import Sweep
from twin.planning.topology import Topology
from twin.planning.uncertainty import UncertaintySet

# Routings are kept as proofs for later counts, up to about this many numbers in all.
_KEPT_VALUES = 10_000_000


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
        self.catalogue = Catalogue(network, self.topology.unit_gbps, free_installed=free_installed)
        self.family = Family.of(uncertainty, network.link_ids)
        self.pool = CutPool(self.topology, self.catalogue, self.family)
        self.router = Router(self.topology, self.catalogue.link_prices())
        self._routings: list[Routing] = []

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
    ) -> Verdict:
        """Search the set, mending the counts at each failure, until one of the limits is met."""
        catalogue, whole = self.catalogue, bool((counts == counts.round()).all())
        del self._routings[: -_KEPT_VALUES // (len(catalogue) + 2 * len(self.topology.volumes))]
        sweep = Sweep(self.family, self._routings, *catalogue.capacity(counts))
        rows, proof = [], None
        for states, gap in enumerate(sweep.gaps(deadline)):
            if len(rows) >= most_failures or states >= most_states:
                break
            capacity, preferred = sweep.capacity(gap.state), sweep.capacity(gap.worst_below)
            routing, lengths = self.router.route(
                capacity, preferred, catalogue.up(gap.state), deadline
            )
            if lengths is not None:
                rows.append(self.pool.row(*self.pool.learn(lengths), gap.state))
                counts = catalogue.topped_up(counts, routing.load, gap.state, whole=whole)
                sweep.raise_capacity(*catalogue.capacity(counts))
            sweep.add(routing)
            self._routings.append(routing)
        else:
            proof = sweep.proof
        return Verdict(np.array(rows).reshape(-1, len(catalogue) + 1), counts, proof)
