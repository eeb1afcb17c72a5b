apiVersion: 1

providers:
  - name: fso-twin
    folder: fso-twin
    type: file
    options:
      path: /etc/grafana/dashboards
