apiVersion: 1
providers:
  - name: indextick
    type: file
    options:
      path: /etc/grafana/dashboards
