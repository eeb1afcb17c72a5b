"""The source of the alert rules and dashboards. `python -m deploy.monitoring` writes the files."""
