"""The traffic that given hardware carries over recorded weather."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from connectors.arrays import Floats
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
    cases = known_cases(network, states)
    cut_off, short = loss_ratios(Checker(network, modules, backup_modules), cases)
    return summarise(cut_off, short, cases.hours, cases.unknown_hours)


def loss_ratios(checker: Checker, cases: Cases) -> tuple[Floats, Floats]:
    """Return the shares of demand that are cut off, and short of capacity, in each case."""
    checks = [checker.check(state) for state in cases.degradation]
    demand = checks[0].demand_gbps or 1.0
    return (
        np.array([check.cut_off_gbps for check in checks]) / demand,
        np.array([check.short_gbps for check in checks]) / demand,
    )


def summarise(cut_off: Floats, short: Floats, hours: Floats, unknown_hours: float) -> Evaluation:
    """Average the loss ratios of cases that held for these hours."""
    total, connected = float(hours.sum()), cut_off == 0
    connected_hours = float(hours[connected].sum())
    full_hours = float(hours[connected & (short == 0)].sum())
    cut_off_ratio, short_ratio = float(cut_off @ hours) / total, float(short @ hours) / total
    short_connected = float(short[connected] @ hours[connected])
    return Evaluation(
        carried_ratio=max(0.0, 1 - cut_off_ratio - short_ratio),
        carried_ratio_connected=1 - short_connected / connected_hours if connected_hours else None,
        full_service_ratio=full_hours / total,
        ceiling_ratio=max(0.0, 1 - cut_off_ratio),
        cut_off_ratio=cut_off_ratio,
        short_ratio=short_ratio,
        hours=total,
        full_service_hours=full_hours,
        disconnected_hours=float(hours[~connected].sum()),
        unknown_hours=unknown_hours,
    )
