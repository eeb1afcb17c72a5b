"""Plans that carry the most traffic over the observed states, with their real ratios."""

from twin.planning.history.planner import plan_history

__all__ = ["plan_history"]
