"""The planner role: history in, plans out."""
