global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [rules.yml]

scrape_configs:
  - job_name: ordstream
    authorization:
      credentials_file: /run/secrets/token
    static_configs:
      - targets: ["worker-1:8765", "worker-2:8765"]
  - job_name: ordstream-dashboard
    authorization:
      credentials_file: /run/secrets/token
    static_configs:
      - targets: ["dashboard:8765"]
