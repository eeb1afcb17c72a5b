"""The alerts in Prometheus's rule format and in Grafana's provisioning format."""

from deploy.monitoring.alerts import GROUPS, Alert
from deploy.monitoring.dashboards import find_panel
from deploy.monitoring.panels import DATASOURCE, Json

# Put the address at which your operators can read that page here, and generate the files again.
RUNBOOK_URL = "docs/operations.md"


def prometheus_rules() -> Json:
    return {
        "groups": [
            {"name": name, "rules": [_prometheus_rule(alert) for alert in alerts]}
            for name, alerts in GROUPS.items()
        ]
    }


def grafana_rules() -> Json:
    return {
        "apiVersion": 1,
        "groups": [
            {
                "orgId": 1,
                "name": name,
                "folder": "fso-twin",
                "interval": "30s",
                "rules": [_grafana_rule(alert) for alert in alerts],
            }
            for name, alerts in GROUPS.items()
        ],
    }


def _annotations(alert: Alert) -> dict[str, str]:
    return {
        "summary": alert.summary,
        "description": alert.first_step,
        "runbook_url": f"{RUNBOOK_URL}#{alert.name.lower()}",
    }


def _prometheus_rule(alert: Alert) -> Json:
    return {
        "alert": alert.name,
        "expr": alert.query,
        "for": alert.hold,
        "labels": {"severity": alert.severity},
        "annotations": _annotations(alert),
    }


def _grafana_rule(alert: Alert) -> Json:
    dashboard, panel = find_panel(alert.panel)
    query = {"expr": alert.query, "instant": True, "range": False}
    # Grafana fires on values other than zero, and Prometheus on any.
    present = {"type": "math", "expression": "is_number($A)"}
    return {
        "uid": alert.name,
        "title": alert.name,
        "condition": "B",
        "data": [
            _step("A", DATASOURCE, query),
            _step("B", {"type": "__expr__", "uid": "__expr__"}, present),
        ],
        "for": alert.hold,
        "noDataState": "OK",
        # One rule reports a Prometheus that does not answer, rather than all of them.
        "execErrState": "Error" if alert.name == "FsoTwinDown" else "KeepLast",
        "dashboardUid": dashboard,
        "panelId": panel,
        "labels": {"severity": alert.severity},
        "annotations": _annotations(alert)
        | {
            "summary": alert.summary.replace("$value", "$values.A.Value"),
            "__dashboardUid__": dashboard,
            "__panelId__": str(panel),
        },
    }


def _step(name: str, datasource: Json, model: Json) -> Json:
    return {
        "refId": name,
        "datasourceUid": datasource["uid"],
        "relativeTimeRange": {"from": 600, "to": 0},
        "model": {"refId": name, "datasource": datasource, **model},
    }
