"""The traffic that given hardware carries over recorded weather."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from connectors.arrays import Floats
from connectors.errors import InputError, did_you_mean
from connectors.states import States
from twin.network.model import Network
from twin.traffic.cases import Cases, known_cases
from twin.traffic.check import NO_MODULES, Checker


@dataclass(frozen=True)
class Evaluation:
    """Shares of demand or of time, weighted by duration, over the hours that are wholly known.

    An hour is connected if no demand is cut off. `carried_ratio_connected` is None if none is.
    """

    carried_ratio: float
    carried_ratio_connected: float | None
    full_service_ratio: float
    ceiling_ratio: float
    cut_off_ratio: float
    short_ratio: float
    hours: float
    full_service_hours: float
    disconnected_hours: float
    unknown_hours: float


def evaluate(
    network: Network,
    modules: Mapping[str, int],
    states: States,
    backup_modules: Mapping[str, int] = NO_MODULES,
) -> Evaluation:
    """Route all demands afresh in every recorded state."""
    for field, counts in (("modules", modules), ("backup_modules", backup_modules)):
        for link, count in counts.items():
            if link not in network.link_ids:
                remedy = did_you_mean(link, network.link_ids, "Use the ids of network.link_ids.")
                raise InputError(f"the network has no link {link!r}", field=field, remedy=remedy)
            if count < 0:
                raise InputError(f"{link!r} has {count}", field=field, remedy="Give 0 or more.")
    return evaluate_cases(Checker(network, modules, backup_modules), known_cases(network, states))


def evaluate_cases(checker: Checker, cases: Cases) -> Evaluation:
    cut_off, short = loss_ratios(checker, cases)
    connected = cut_off == 0
    hours = [np.ones(len(short)), connected, connected & (short == 0), cut_off, short]
    return _from_hours(np.array([*hours, short * connected]) * cases.hours, cases.unknown_hours)


def loss_ratios(checker: Checker, cases: Cases) -> tuple[Floats, Floats]:
    """Return the shares of demand that are cut off, and short of capacity, in each case."""
    checks = [checker.check(state) for state in cases.degradation]
    demand = checks[0].demand_gbps or 1.0
    return (
        np.array([check.cut_off_gbps for check in checks]) / demand,
        np.array([check.short_gbps for check in checks]) / demand,
    )


def pooled(parts: Sequence[Evaluation], unknown_hours: float) -> Evaluation:
    """Return the evaluation of several periods taken together."""
    hours = [
        (
            part.hours,
            connected := part.hours - part.disconnected_hours,
            part.full_service_hours,
            part.cut_off_ratio * part.hours,
            part.short_ratio * part.hours,
            (1 - (part.carried_ratio_connected or 0)) * connected,
        )
        for part in parts
    ]
    return _from_hours(np.array(hours).T, unknown_hours)


def _from_hours(hours: Floats, unknown_hours: float) -> Evaluation:
    """Sum rows of hours, and of hours' worth of demand lost, in the order unpacked here."""
    total, connected, full, cut_off, short, short_connected = hours.sum(axis=1).tolist()
    return Evaluation(
        carried_ratio=max(0.0, 1 - (cut_off + short) / total),
        carried_ratio_connected=1 - short_connected / connected if connected else None,
        full_service_ratio=full / total,
        ceiling_ratio=max(0.0, 1 - cut_off / total),
        cut_off_ratio=cut_off / total,
        short_ratio=short / total,
        hours=total,
        full_service_hours=full,
        disconnected_hours=total - connected,
        unknown_hours=unknown_hours,
    )
