"""Prometheus metrics, worked out at each scrape, so that what is gone or unknown has no series."""
