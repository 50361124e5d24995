apiVersion: 1
providers:
  - name: safegap
    type: file
    options: {path: /etc/grafana/dashboards}
