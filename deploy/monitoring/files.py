"""Where each generated file goes, and its text."""

import json
from pathlib import Path

import yaml

from deploy.monitoring.dashboards import DASHBOARDS
from deploy.monitoring.panels import Json
from deploy.monitoring.rules import grafana_rules, prometheus_rules

DEPLOY = Path(__file__).parents[1]
_HEADER = "# Written by `python -m deploy.monitoring`. Edit deploy/monitoring/alerts.py instead.\n"


class _Dumper(yaml.SafeDumper):
    """Writes queries line by line, and repeats a value rather than refer to it."""

    def ignore_aliases(self, data: object) -> bool:
        return True

    def represent_scalar(self, tag: str, value: str, style: str | None = None) -> yaml.ScalarNode:
        return super().represent_scalar(tag, value, "|" if "\n" in value else style)


def generated_files() -> dict[Path, str]:
    return {
        DEPLOY / "prometheus/alerts.yml": _yaml(prometheus_rules()),
        DEPLOY / "grafana/provisioning/alerting/alerts.yml": _yaml(grafana_rules()),
    } | {
        DEPLOY / f"grafana/dashboards/{board['uid']}.json": json.dumps(board, indent=2) + "\n"
        for board in DASHBOARDS
    }


def _yaml(document: Json) -> str:
    return _HEADER + yaml.dump(document, Dumper=_Dumper, sort_keys=False, width=1000)
