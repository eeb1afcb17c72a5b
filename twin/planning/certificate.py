"""Restate the solver's routings in the network's own terms, for the independent check."""

import numpy as np
from scipy.sparse import csr_array

from twin.network.model import Network
from twin.planning.router import Router, Routing
from twin.planning.topology import TOLERANCE
from twin.planning.verify import Certificate


def certify(network: Network, router: Router, routings: list[Routing]) -> Certificate:
    topology = router.topology
    demands_of: dict[int, list[int]] = {}
    for demand, commodity in topology.commodity_of_demand.items():
        demands_of.setdefault(commodity, []).append(demand)
    used, columns = np.unique(np.concatenate([r.paths for r in routings]), return_inverse=True)
    starts = np.cumsum([0, *(len(routing.paths) for routing in routings)])
    flows = csr_array((np.concatenate([r.flows for r in routings]), columns, starts))

    paths, origins, volumes = [], [], []
    for column, position in enumerate(used.tolist()):
        commodity, channels = router.paths[position]
        links = [channel % topology.link_count for channel in channels]
        start = network.sites[topology.ends[commodity, 0]].id
        for demand in demands_of[commodity]:
            paths.append(
                (demand, links[::-1] if network.demands[demand].source == start else links)
            )
            origins.append(column)
            volumes.append(topology.volumes[commodity])
    shares = csr_array(flows[:, origins] / np.array(volumes))
    return Certificate(paths, shares, 10 * TOLERANCE * topology.unit_gbps)
