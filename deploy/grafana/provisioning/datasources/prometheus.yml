apiVersion: 1

datasources:
  - name: Prometheus
    uid: fso-prometheus
    type: prometheus
    access: proxy
    url: http://prometheus:9090
    isDefault: true
    jsonData:
      # The scrape interval.
      timeInterval: 15s
      # The same alerts are provisioned as Grafana's own, and would be listed twice.
      manageAlerts: false
