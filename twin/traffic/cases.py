"""Recorded states as the distinct, wholly known cases that a network has to face."""

from dataclasses import dataclass, replace

import numpy as np

from connectors.arrays import Floats, Ints
from connectors.errors import InputError
from connectors.states import States
from twin.network.model import Network


@dataclass(frozen=True, eq=False)
class Cases:
    """Distinct states, ordered so that each is near the one before it."""

    degradation: Floats
    hours: Floats
    periods: States  # those in which every link is known
    case_of_period: Ints
    unknown_hours: float


def known_cases(network: Network, states: States) -> Cases:
    """Leave out the periods in which any laser link is unknown, and merge equal states."""
    states = states.for_links(network.link_ids)
    fibre = np.array([link.kind == "fibre" for link in network.links], bool)
    states = replace(states, degradation=np.where(fibre, 0.0, states.degradation))
    known = states.complete()
    if known.hours.sum() <= 0:
        raise _nothing_known(states)
    degradation, hours, index = known.distinct()
    order = _tour(degradation)
    return Cases(
        degradation[order],
        hours[order],
        known,
        np.argsort(order)[index],
        float(states.hours[np.isnan(states.degradation).any(axis=1)].sum()),
    )


def _tour(degradation: Floats, block: int = 2000) -> Ints:
    """Order states by nearest neighbour, since a warm solve costs what the change costs."""
    order = np.argsort(degradation.sum(axis=1), kind="stable")
    for start in range(0, len(order), block):
        members = order[start : start + block].copy()
        points = degradation[members].astype(np.float32) ** 2
        squares = (points**2).sum(axis=1)
        distance = squares[:, None] + squares - 2 * np.einsum("ik,jk->ij", points, points)
        here = 0
        for position in range(len(members)):
            order[start + position] = members[here]
            distance[:, here] = np.inf
            here = int(distance[here].argmin())
    return order


def _nothing_known(states: States) -> InputError:
    if not len(states):
        return InputError("there are no states", remedy="Give a period that the weather covers.")
    unknown = np.isnan(states.degradation).mean(axis=0)
    worst = [states.link_ids[e] for e in np.argsort(-unknown, kind="stable")[:3] if unknown[e]]
    return InputError(
        f"no hour has a known state for every link (most often unknown: {', '.join(worst)})",
        remedy="Add weather from a station near those links, or name a station for them.",
    )
