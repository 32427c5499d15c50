# For docker-compose.yml. Elsewhere, list your workers under the same job name, which the rules use.
global:
  scrape_interval: 5s
  evaluation_interval: 5s

rule_files:
  - rules.yml

alerting:
  alertmanagers:
    - static_configs:
        - targets: ["alertmanager:9093"]

scrape_configs:
  - job_name: indextick
    # A name gives one address for each container, so workers added with --scale are found.
    dns_sd_configs:
      - names: [ingest, calculator, eod, gateway]
        type: A
        port: 8401
        refresh_interval: 10s
