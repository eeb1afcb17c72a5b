"""Check a finished plan from its routings alone: no cuts, no duals and no solver.

The solver hands over paths and the share of each demand on them. This module walks the paths over
the network itself, adds up the loads, and searches the set for a state that no routing fits.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from connectors.arrays import Bools, Floats
from twin.errors import TwinError
from twin.network.model import Network
from twin.planning.uncertainty import UncertaintySet


@dataclass(frozen=True)
class Certificate:
    """Paths, each a demand and its links from source to target by position in the network.

    `shares` has a row for each routing: the share of its demand that takes each path.
    """

    paths: Sequence[tuple[int, Sequence[int]]]
    shares: csr_array
    tolerance_gbps: float


class VerificationError(TwinError):
    def __init__(self, fault: str) -> None:
        super().__init__(f"the plan failed its independent check and is withheld: {fault}")


def verify_plan(
    network: Network,
    modules: Mapping[str, int],
    backup_modules: Mapping[str, int],
    uncertainty: UncertaintySet,
    certificate: Certificate,
) -> None:
    """Raise VerificationError unless some routing carries all demand in each state of the set."""
    spare = (
        network.capacity_gbps(modules)
        + network.capacity_gbps(backup_modules)
        + certificate.tolerance_gbps
        - _loads_gbps(network, certificate)
    )
    spare = spare[(spare >= 0).all(axis=1)]
    index = {link: i for i, link in enumerate(network.link_ids)}
    exposed = network.capacity_gbps(modules) * [link.kind != "fibre" for link in network.links]
    breaks = np.zeros((len(spare), len(uncertainty.groups)), dtype=bool)
    for position, group in enumerate(uncertainty.groups):
        links = [index[link] for link in group]
        breaks[:, position] = (spare[:, links] < exposed[links] * list(group.values())).any(axis=1)

    excluded: dict[int, list[set[int]]] = {}
    for combination in uncertainty.excluded:
        for position in combination:
            excluded.setdefault(position, []).append(set(combination))

    def search(fitting: Bools, chosen: set[int], allowed: Bools) -> None:
        """A state that none of the routings fits must hold a group that breaks the best one."""
        if not len(fitting):
            links = sorted({link for position in chosen for link in uncertainty.groups[position]})
            raise VerificationError(
                f"no routing fits with {', '.join(links) or 'no link'} degraded"
            )
        if len(chosen) == uncertainty.k:
            return
        threats = fitting & allowed
        last = len(chosen) == uncertainty.k - 1
        best = threats.all(axis=0) if last else threats[threats.sum(axis=1).argmin()]
        for position in np.flatnonzero(best).tolist():
            allowed[position] = False
            state = chosen | {position}
            if not any(combination <= state for combination in excluded.get(position, ())):
                search(fitting[~fitting[:, position]], state, allowed.copy())

    search(breaks, set(), np.ones(len(uncertainty.groups), dtype=bool))


def _loads_gbps(network: Network, certificate: Certificate) -> Floats:
    """Return each routing's load on each link, having checked that it delivers every demand."""
    count = len(network.links)
    paths, arcs, gbps = [], [], []
    for path, (position, links) in enumerate(certificate.paths):
        demand = network.demands[position]
        site: str | None = demand.source
        for i in links:
            link = network.links[i]
            paths.append(path)
            arcs.append(i if site == link.source else count + i)
            gbps.append(demand.gbps)
            site = (
                link.target if site == link.source else link.source if site == link.target else None
            )
        if site != demand.target:
            raise VerificationError(f"a path does not lead from {demand.source} to {demand.target}")

    shares, size = certificate.shares, len(certificate.paths)
    owners = [position for position, _ in certificate.paths]
    owner = csr_array((np.ones(size), (range(size), owners)), shape=(size, len(network.demands)))
    missing = (1 - (shares @ owner).toarray()) * [demand.gbps for demand in network.demands]
    if (shares.data < 0).any() or (missing > certificate.tolerance_gbps).any():
        raise VerificationError("a routing does not deliver all demand")
    loads = (shares @ csr_array((gbps, (paths, arcs)), shape=(size, 2 * count))).toarray()
    combine = np.add if network.capacity == "shared" else np.maximum
    busiest: Floats = combine(loads[:, :count], loads[:, count:])
    return busiest
