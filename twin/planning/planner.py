"""Dimension a network: build the set, run the decomposition, check the result, record it."""

import contextlib
import threading
import time
from collections.abc import Callable

from connectors.states import States
from twin.errors import TwinError
from twin.network.model import Network
from twin.planning.benders import Benders
from twin.planning.certificate import certify
from twin.planning.connectivity import require_connected
from twin.planning.deadline import Deadline, OutOfTime
from twin.planning.integer import find_solver
from twin.planning.memory import CutMemory
from twin.planning.plan import Plan, Progress
from twin.planning.policy import Policy
from twin.planning.separation import Separator
from twin.planning.sets import LEAST_S, build_set
from twin.planning.verify import verify_plan


def plan_network(
    network: Network,
    policy: Policy,
    states: States | None = None,
    *,
    active: Plan | None = None,
    memory: CutMemory | None = None,
    progress: Callable[[Progress], None] | None = None,
    stop: threading.Event | None = None,
) -> Plan:
    """Find the cheapest modules that carry all demand in every state of the policy's set."""
    policy = policy.plain()
    find_solver(policy.solver)
    if policy.set == "history":
        from twin.planning.history import plan_history

        return plan_history(
            network, policy, states, active=active, memory=memory, progress=progress, stop=stop
        )
    started = time.monotonic()
    deadline = Deadline(policy.time_limit_s, stop)
    try:
        built = build_set(network, policy, states, deadline, active)
        separator = Separator(network, built.uncertainty, free_installed=policy.free_installed)
        require_connected(network, separator, deadline.at_least(LEAST_S))
        first = separator.first_plan(deadline.at_least(LEAST_S))
    except OutOfTime:
        raise TwinError("stopped before any plan was found. Allow more time.") from None

    def record() -> Plan:
        modules, backup_modules = separator.catalogue.modules(search.best.counts)
        return Plan(
            network=network.name,
            network_fingerprint=network.fingerprint,
            set=policy.set,
            policy=policy,
            status="optimal" if search.optimal else "feasible",
            cost=search.cost,
            lower_bound=search.cost if search.optimal else search.lower_bound,
            modules=modules,
            backup_modules=backup_modules,
            groups=built.groups,
            unprotected_links=built.unprotected_links(network),
            promises=(built.uncertainty,),
            history=built.history,
            solve_seconds=round(time.monotonic() - started, 3),
            notes=built.notes,
        )

    def report() -> None:
        if progress:
            plan = record()
            progress(Progress(plan.lower_bound, plan.cost, plan))

    search = Benders(
        separator, first, gap=policy.gap, solver=policy.solver, deadline=deadline, report=report
    )
    report()
    with contextlib.suppress(OutOfTime):
        if active:
            counts = separator.catalogue.counts(active.modules, active.backup_modules)
            search.consider(counts.clip(separator.catalogue.floor))
        search.solve()
    plan = record()
    certificate = certify(network, separator.router, search.best.proof)
    verify_plan(network, plan.modules, plan.backup_modules, built.uncertainty, certificate)
    return plan
