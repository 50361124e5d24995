global:
  # Keep this below the server's --metrics-window-s, or a brief h < 0 can pass unseen.
  scrape_interval: 5s
  evaluation_interval: 5s

rule_files: [alerts.yml, dashboard_rules.yml]

scrape_configs:
  - job_name: safegap
    static_configs:
      - targets: ["server:9464"]
