"""The simplest metric inequalities: all traffic between two parts crosses the links between."""

import numpy as np

from connectors.arrays import Floats
from twin.planning.topology import Topology


def cutsets(topology: Topology, limit: int) -> tuple[Floats, Floats]:
    """Return the links of up to `limit` cuts, as rows of 0 and 1, and the traffic across each.

    Parts grow from single sites, one neighbour at a time. Of each size only those with the fewest
    links to the rest are kept, since narrow cuts are the ones that bind.
    """
    sites = topology.site_count
    links_at, neighbours = [0] * sites, [0] * sites
    for link, (a, b) in enumerate(topology.link_ends.tolist()):
        for near, far in ((a, b), (b, a)):
            links_at[near] |= 1 << link
            neighbours[near] |= 1 << far
    # Bit masks: each part's sites, with the links that leave it and the sites that touch it.
    level = {1 << site: (links_at[site], neighbours[site]) for site in range(sites)}
    part_of_cut = {cut: part for part, (cut, _) in level.items()}
    width = max(limit // max(sites // 2, 1), 1)
    for _ in range(sites // 2 - 1):
        grown = {}
        for part, (cut, touching) in level.items():
            outside = touching & ~part
            while outside:
                site = outside.bit_length() - 1
                outside ^= 1 << site
                grown[part | 1 << site] = (cut ^ links_at[site], touching | neighbours[site])
        level = dict(sorted(grown.items(), key=lambda item: item[1][0].bit_count())[:width])
        part_of_cut |= {cut: part for part, (cut, _) in level.items()}

    inside = _unpack(list(part_of_cut.values()), sites)
    matrix = np.zeros((sites, sites))
    matrix[topology.ends[:, 0], topology.ends[:, 1]] = topology.volumes
    leaving, entering = (
        np.einsum("pa,pa->p", np.einsum("ps,sa->pa", inside, flows), 1 - inside)
        for flows in (matrix, matrix.T)
    )
    traffic = leaving + entering if topology.folded else np.maximum(leaving, entering)
    return _unpack(list(part_of_cut), topology.link_count)[traffic > 0], traffic[traffic > 0]


def _unpack(masks: list[int], width: int) -> Floats:
    size = width // 8 + 1
    packed = np.frombuffer(b"".join(mask.to_bytes(size, "little") for mask in masks), np.uint8)
    return np.unpackbits(packed.reshape(-1, size), 1, width, "little").astype(float)
