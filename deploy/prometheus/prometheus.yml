global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

alerting:
  alertmanagers:
    - static_configs:
        - targets: ["alertmanager:9093"]

scrape_configs:
  # FsoProcessDown looks for this job name. List every process, standbys too.
  - job_name: fso-twin
    static_configs:
      - targets: ["monitor:8765", "ingest:8766", "planner:8767"]
