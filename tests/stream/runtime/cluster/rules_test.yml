# For promtool: every rule fires on the fault that it is for, and none on a healthy worker.
rule_files: [../../deploy/prometheus/rules.yml]
tests:
  - interval: 1m
    input_series:
      - {series: 'up{job="ordstream", instance="w"}', values: 1x20 0x20}
      - {series: 'ordstream_samples_total{instance="w"}', values: 0+1000x20 20000x20}
      - {series: 'ordstream_lag_seconds{instance="w"}', values: 1x20 90x20}
      - {series: 'ordstream_reconnects_total{instance="w"}', values: 0x10 1x9 1+1x20}
      - {series: 'ordstream_rejected_messages_total{instance="w"}', values: 0x20 0+1x20}
      - {series: 'ordstream_alerts_total{instance="w", kind="stall"}', values: 0x20 0+1x20}
      - {series: 'ordstream_alerts_total{instance="w", kind="change"}', values: 0x20 0+1x20}
      - {series: 'ordstream_alerts_total{instance="w", kind="recovered"}', values: 0+1x41}
    promql_expr_test:
      - expr: ALERTS
        eval_time: 19m
        exp_samples: []
      - expr: count(count by (alertname) (ALERTS{alertstate="firing"}))
        eval_time: 40m
        exp_samples: [{value: 7}]
