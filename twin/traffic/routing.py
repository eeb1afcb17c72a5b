"""The linear program for the most traffic that given capacities carry."""

import highspy
import numpy as np
from numpy.typing import NDArray

from connectors.arrays import Floats
from twin.errors import TwinError
from twin.traffic.mesh import Mesh

INFINITY = highspy.kHighsInf
TOLERANCE = 1e-7

_OPTIONS: dict[str, bool | int | str] = {
    "output_flag": False,
    "presolve": "off",
    "simplex_strategy": 0,  # dual after new capacities, primal after new paths
    "simplex_scale_strategy": 0,  # every coefficient is 1
    "simplex_dual_edge_weight_strategy": 1,  # Devex weights cost nothing to restart
}


class Routing:
    """Least lost traffic over paths, which are generated as the duals ask for them.

    Rows are the commodities (paths + loss = volume), then the channels (paths <= capacity).
    Columns are the losses, then the paths. Only bounds change from state to state, so each solve
    starts from the last basis. Traffic is counted in mean volumes, which keeps the solver's
    absolute tolerances meaningful in any unit.
    """

    def __init__(self, mesh: Mesh, demand_gbps: Floats) -> None:
        self.mesh = mesh
        self._count = len(mesh.ends)
        self._commodities = np.arange(self._count, dtype=np.int32)
        self._channels = np.arange(mesh.channel_count, dtype=np.int32) + self._count
        self._paths: dict[tuple[int, tuple[int, ...]], int] = {}  # the column of each
        self._capacity = np.zeros(mesh.channel_count)
        self._duals = np.zeros(self._count + mesh.channel_count)
        self._hop_cost = 0.0
        self._highs = highspy.Highs()
        for name, value in _OPTIONS.items():
            self._highs.setOptionValue(name, value)
        rows = np.zeros(len(self._duals))
        self._highs.addRows(len(rows), rows - INFINITY, rows, 0, [], [], [])
        self._add_columns([[row] for row in range(self._count)], np.ones(self._count))
        self.set_demand(demand_gbps)

    def set_demand(self, demand_gbps: Floats) -> None:
        volumes = self.mesh.volumes(demand_gbps)
        self._unit_gbps = float(volumes.sum()) / max(self._count, 1) or 1.0
        self._volumes = volumes / self._unit_gbps
        self._bound_rows(self._commodities, self._volumes, self._volumes)

    def least_loss_gbps(self, link_gbps: Floats) -> float:
        """Return the traffic that no routing can carry in these link capacities."""
        self._capacity = self.mesh.channel_capacity(link_gbps) / self._unit_gbps
        lower = np.full(len(self._channels), -INFINITY)
        self._bound_rows(self._channels, lower, self._capacity)
        return self._optimise() * self._unit_gbps

    def link_prices(self) -> Floats:
        """Return the most that one more Gbit/s on each link can save, in the last solve.

        The loss is convex in the capacities, and this is minus a subgradient.
        """
        return self.mesh.link_prices(self._channel_prices(closed=1.0))

    def link_loads_gbps(self, link_gbps: Floats) -> Floats:
        """Return the loads of the last solve."""
        rows = np.array(self._highs.getSolution().row_value)
        return self.mesh.link_loads(rows[self._channels] * self._unit_gbps, link_gbps)

    def _channel_prices(self, closed: float) -> Floats:
        # A channel with no capacity may take any price, since the objective does not pay it.
        return np.where(self._capacity > 0, np.maximum(-self._duals[self._channels], 0), closed)

    def _optimise(self) -> float:
        while True:
            self._run()
            self._duals = np.array(self._highs.getSolution().row_dual)
            limits = np.where(self._volumes > 0, self._duals[: self._count] - TOLERANCE, 0)
            prices = self._channel_prices(closed=np.inf) + self._hop_cost
            found = [p for p in self.mesh.cheaper_paths(prices, limits) if p not in self._paths]
            if not found:
                return float(self._highs.getObjectiveValue())
            first = self._highs.getNumCol()
            self._paths.update((path, first + i) for i, path in enumerate(found))
            self._add_columns(
                [[k, *(self._count + channel for channel in path)] for k, path in found],
                np.array([self._hop_cost * len(path) for _, path in found]),
            )

    def _run(self) -> None:
        self._highs.run()
        if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            self._highs.clearSolver()  # a basis that has gone bad is the usual cause
            self._highs.run()
            status = self._highs.getModelStatus()
            if status != highspy.HighsModelStatus.kOptimal:
                raise TwinError(f"routing failed: {self._highs.modelStatusToString(status)}")

    def _bound_rows(self, rows: NDArray[np.int32], lower: Floats, upper: Floats) -> None:
        # The method exists, but highspy's type stubs omit it.
        self._highs.changeRowsBounds(len(rows), rows, lower, upper)  # type: ignore[attr-defined]

    def _add_columns(self, rows: list[list[int]], costs: Floats) -> None:
        starts = np.cumsum([0, *map(len, rows)], dtype=np.int32)[:-1]
        entries = np.array([row for column in rows for row in column], dtype=np.int32)
        lower, ones = np.zeros(len(rows)), np.ones(len(entries))
        self._highs.addCols(
            len(rows), costs, lower, lower + INFINITY, len(entries), starts, entries, ones
        )
