"""The feasibility LP: route all demand in given capacities, or show why that cannot be done."""

from dataclasses import dataclass

import highspy
import numpy as np

from connectors.arrays import Bools, Floats, Ints
from twin.planning.deadline import Deadline
from twin.planning.linear import INFINITY, new_program, solve
from twin.planning.topology import TOLERANCE, Topology

# The price of load above the preferred level, beside 1 for load above capacity.
_RELUCTANCE = 1e-3
# Added to every length in pricing, so that the fewest hops win among equal paths.
_HOP = 1e-10

Path = tuple[int, tuple[int, ...]]  # a commodity, and channels from its target back to its source


@dataclass(frozen=True)
class Routing:
    """Flows on paths, by position in `Router.paths`, and each link's load in its busier channel."""

    paths: Ints
    flows: Floats
    load: Floats


class Router:
    """Least overload over paths, which are generated as the duals ask for them.

    Rows are the commodities, then the channels. A channel's load may pass its preferred level
    by a cheap first column, up to its capacity, and pass that by a dear second one. Only bounds
    change between states, so each solve starts from the last basis.
    """

    def __init__(self, topology: Topology, prices: Floats) -> None:
        self.topology = topology
        self.paths: list[Path] = []
        self.solves = 0
        self._known: dict[Path, int] = {}
        self._highs = new_program()
        commodities, channels = len(topology.volumes), topology.channel_count
        self._cheap = np.arange(channels, dtype=np.int32)
        self._rows = self._cheap + np.int32(commodities)
        self._no_bound = np.full(channels, -INFINITY)
        lower = np.concatenate([topology.volumes, self._no_bound])
        upper = np.concatenate([topology.volumes, np.zeros(channels)])
        self._highs.addRows(len(lower), lower, upper, 0, [], [], [])
        rows = [[row] for row in self._rows.tolist()]
        self._prices = prices[topology.link_of_channel]
        self._add_columns(rows, np.full(channels, _RELUCTANCE * prices.min()), sign=-1.0)
        self._detour_price = float(topology.site_count)  # dearer than overloading any path
        self._up = np.ones(topology.link_count, dtype=bool)
        self._add_columns(rows, self._prices, sign=-1.0)
        shortest = topology.shortest(self._prices)
        self._add_paths([(k, shortest.path(k)) for k in range(commodities)])

    def shortest_routing(self, up: Bools) -> Routing:
        """Send every commodity along its cheapest path over the links that are up."""
        topology = self.topology
        shortest = topology.shortest(np.where(up[topology.link_of_channel], self._prices, np.inf))
        paths = [(k, shortest.path(k)) for k in range(len(topology.volumes))]
        self._add_paths([path for path in paths if path not in self._known])
        load = np.zeros(topology.channel_count)
        for (_, channels), volume in zip(paths, topology.volumes, strict=True):
            load[list(channels)] += volume
        return Routing(
            np.array([self._known[p] for p in paths]), topology.volumes, self._peak(load)
        )

    def route(
        self, capacity: Floats, preferred: Floats, up: Bools, deadline: Deadline
    ) -> tuple[Routing, Floats | None]:
        """Route with the least overload, keeping links under their preferred load where possible.

        If some overload remains, also return channel lengths that prove it must. Only links that
        are `up` are overloaded, since no modules could mend the others.
        """
        if (up != self._up).any():
            self._up, count = up, len(self._rows)
            prices = np.where(up[self.topology.link_of_channel], self._prices, self._detour_price)
            self._highs.changeColsCost(count, self._cheap + np.int32(count), prices)
        if (preferred < capacity).any():
            self._set_bounds(capacity, preferred)
            routing, _ = self._optimise(preferred, deadline)
            if (routing.load <= capacity + TOLERANCE).all():
                return routing, None
        self._set_bounds(capacity, capacity)
        routing, lengths = self._optimise(capacity, deadline)
        return routing, None if (routing.load <= capacity + TOLERANCE).all() else lengths

    def _set_bounds(self, capacity: Floats, preferred: Floats) -> None:
        links, count = self.topology.link_of_channel, len(self._rows)
        self._highs.changeRowsBounds(count, self._rows, self._no_bound, preferred[links])
        room = (capacity - preferred)[links]
        self._highs.changeColsBounds(count, self._cheap, np.zeros(count), room)

    def _optimise(self, capacity: Floats, deadline: Deadline) -> tuple[Routing, Floats]:
        commodities = len(self.topology.volumes)
        while True:
            self.solves += 1
            solution = solve(self._highs, deadline)
            routing = self._read(solution)
            if (routing.load <= capacity + TOLERANCE).all():
                return routing, self._prices
            duals = np.array(solution.row_dual)
            lengths = (-duals[commodities:]).clip(0)
            shortest = self.topology.shortest(lengths + _HOP)
            better = np.flatnonzero(shortest.distance < duals[:commodities] - 1e-7).tolist()
            paths = [path for k in better if (path := (k, shortest.path(k))) not in self._known]
            if not paths:
                return routing, lengths
            self._add_paths(paths)

    def _read(self, solution: highspy.HighsSolution) -> Routing:
        channels = len(self._rows)
        columns = np.array(solution.col_value)
        rows = np.array(solution.row_value[-channels:])
        load = rows + columns[:channels] + columns[channels : 2 * channels]
        flows = columns[2 * channels :]
        used = np.flatnonzero(flows > 0)
        return Routing(used, flows[used], self._peak(load))

    def _peak(self, load: Floats) -> Floats:
        peak: Floats = load.reshape(-1, self.topology.link_count).max(axis=0)
        return peak

    def _add_paths(self, paths: list[Path]) -> None:
        self._known |= {path: i for i, path in enumerate(paths, len(self.paths))}
        self.paths += paths
        first = len(self.topology.volumes)
        rows = [[k, *(first + channel for channel in channels)] for k, channels in paths]
        self._add_columns(rows, np.zeros(len(rows)), sign=1.0)

    def _add_columns(self, rows: list[list[int]], costs: Floats, sign: float) -> None:
        starts = np.cumsum([0, *map(len, rows)], dtype=np.int32)[:-1]
        entries = np.array([row for column in rows for row in column], dtype=np.int32)
        lower, values = np.zeros(len(rows)), np.full(len(entries), sign)
        self._highs.addCols(
            len(rows), costs, lower, lower + INFINITY, len(entries), starts, entries, values
        )
