"""Links and demands as the arrays that the planner routes on."""

from collections import Counter

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from connectors.arrays import Bools, Floats, Ints
from twin.network.model import Network

# In `Topology.unit_gbps`: an overload this small is rounding error.
TOLERANCE = 1e-6


class Topology:
    """Commodities, and the channels whose capacity they use.

    A link is one channel if `folded`, else one for each direction. Opposite demands fold into one
    commodity under shared capacity, and under duplex if all are equal, for then each direction can
    mirror the other. Parallel links stay apart, because they degrade apart.
    """

    def __init__(self, network: Network) -> None:
        index = {site.id: i for i, site in enumerate(network.sites)}
        self.site_count, self.link_count = len(index), len(network.links)
        self.link_ends = np.array(
            [(index[link.source], index[link.target]) for link in network.links], dtype=np.int64
        ).reshape(-1, 2)
        gbps = {(index[d.source], index[d.target]): d.gbps for d in network.demands if d.gbps > 0}
        shared = network.capacity == "shared"
        self.folded = shared or all(gbps.get((b, a)) == v for (a, b), v in gbps.items())
        if self.folded:
            gbps = _fold(gbps, shared)
        self.ends = np.array(list(gbps), dtype=np.int64).reshape(-1, 2)
        self.unit_gbps = _unit_gbps(network, list(gbps.values()))
        self.volumes = np.array(list(gbps.values()), dtype=float) / self.unit_gbps
        self.link_of_channel = np.tile(np.arange(self.link_count), 1 if self.folded else 2)
        self.channel_count = len(self.link_of_channel)

        position = {(b, a): k for k, (a, b) in enumerate(gbps)}
        position |= {pair: k for k, pair in enumerate(gbps)}
        # The commodity of each demand that has traffic, by position in `network.demands`.
        self.commodity_of_demand = {
            i: position[index[d.source], index[d.target]]
            for i, d in enumerate(network.demands)
            if d.gbps > 0
        }

        self._roots, self._root_of_commodity = np.unique(self.ends[:, 0], return_inverse=True)
        arcs = np.vstack([self.link_ends, self.link_ends[:, ::-1]])
        self._channel_of_arc = np.arange(len(arcs)) % max(self.channel_count, 1)
        steps, self._step_of_arc = np.unique(arcs, axis=0, return_inverse=True)
        self._first_of_step = np.searchsorted(np.sort(self._step_of_arc), np.arange(len(steps)))
        self._steps = (steps[:, 0], steps[:, 1])
        self._graph = csr_array((np.ones(len(steps)), self._steps), shape=(len(index),) * 2)

    def by_link(self, lengths: Floats) -> Floats:
        """Sum values over the channels of each link."""
        return np.bincount(self.link_of_channel, lengths, self.link_count).astype(float)

    def parts(self, up: Bools) -> Ints:
        """For each row of links that are up, label every site with its connected part."""
        rows, links = np.nonzero(up)
        ends = self.link_ends[links] + rows[:, np.newaxis] * self.site_count
        shape = (len(up) * self.site_count,) * 2
        copies = csr_array((np.ones(len(ends)), (ends[:, 0], ends[:, 1])), shape=shape)
        _, labels = connected_components(copies, directed=False)
        return labels.astype(np.int64).reshape(len(up), self.site_count)

    def shortest(self, lengths: Floats) -> "ShortestPaths":
        """Find every commodity's shortest path under these channel lengths."""
        of_arc = lengths[self._channel_of_arc]
        best_arcs = np.lexsort((of_arc, self._step_of_arc))[self._first_of_step]
        self._graph.data = of_arc[best_arcs]
        distance, before = dijkstra(self._graph, indices=self._roots, return_predecessors=True)
        channel_of_step = np.zeros((self.site_count, self.site_count), dtype=np.int64)
        channel_of_step[self._steps] = self._channel_of_arc[best_arcs]
        rows, targets = self._root_of_commodity, self.ends[:, 1]
        return ShortestPaths(distance[rows, targets], before[rows], targets, channel_of_step)


class ShortestPaths:
    def __init__(self, distance: Floats, before: Ints, targets: Ints, channels: Ints) -> None:
        self.distance = distance
        self._before, self._targets, self._channels = before, targets, channels

    def path(self, commodity: int) -> tuple[int, ...]:
        """Return the channels of one commodity's path, from its target back to its source."""
        before, site, channels = self._before[commodity].tolist(), self._targets[commodity], []
        while before[site] >= 0:
            channels.append(self._channels.item(before[site], site))
            site = before[site]
        return tuple(channels)


def _fold(gbps: dict[tuple[int, int], float], shared: bool) -> dict[tuple[int, int], float]:
    """Merge opposite demands, each pair from its busier end so that few searches reach all."""
    partners = Counter(site for pair in gbps for site in pair)
    folded: dict[tuple[int, int], float] = {}
    for pair, volume in gbps.items():
        near, far = sorted(pair, key=lambda site: (-partners[site], site))
        folded[near, far] = volume + (folded.get((near, far), 0.0) if shared else 0.0)
    return folded


def _unit_gbps(network: Network, volumes: list[float]) -> float:
    """Choose a unit in which solver tolerances hide neither a module nor a small demand."""
    module = min((link.module_gbps for link in network.links), default=1.0)
    return max(min(module, 1e3 * min(volumes, default=module)), sum(volumes) / 1e6)
