"""What must change in the field to get from one set of modules to another."""

from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType

from twin.network.model import Network

_NONE: Mapping[str, int] = MappingProxyType({})


@dataclass(frozen=True)
class Change:
    link: str
    before: int
    after: int
    backup: bool


@dataclass(frozen=True)
class PlanDiff:
    changes: tuple[Change, ...]
    added: int
    freed: int
    cost_change: float


def diff_modules(
    network: Network,
    current: Mapping[str, int],
    proposed: Mapping[str, int],
    current_backup: Mapping[str, int] = _NONE,
    proposed_backup: Mapping[str, int] = _NONE,
) -> PlanDiff:
    """List the changes on the network's links, at its present prices. A link not named has none."""
    changes, cost_change = [], 0.0
    for link in network.links:
        for backup, old, new, price in (
            (False, current, proposed, link.module_cost),
            (True, current_backup, proposed_backup, link.backup_cost or 0.0),
        ):
            before, after = old.get(link.id, 0), new.get(link.id, 0)
            if before != after:
                changes.append(Change(link.id, before, after, backup))
                cost_change += (after - before) * price
    return PlanDiff(
        changes=tuple(changes),
        added=sum(max(change.after - change.before, 0) for change in changes),
        freed=sum(max(change.before - change.after, 0) for change in changes),
        cost_change=round(cost_change, 9) + 0.0,
    )
