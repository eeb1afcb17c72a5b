"""The three roles, with their bus, store, scheduler and metrics."""
