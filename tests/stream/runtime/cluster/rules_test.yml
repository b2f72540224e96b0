# For promtool: every rule fires on the fault that it is for, and none on a healthy worker.
rule_files: [../../../../deploy/prometheus/rules.yml]
tests:
  - name: everything goes wrong after 20 minutes, and the connection after 30
    interval: 1m
    input_series:
      - {series: 'up{job="ordstream", instance="w"}', values: 1x20 0x20}
      - {series: 'ordstream_samples_total{job="ordstream", instance="w"}', values: 0+1000x20 20000x20}
      - {series: 'ordstream_lag_seconds{job="ordstream", instance="w"}', values: 1x20 90x20}
      - {series: 'ordstream_reconnects_total{job="ordstream", instance="w"}', values: 0x10 1x9 1+1x20}
      - {series: 'ordstream_rejected_messages_total{job="ordstream", instance="w"}', values: 0x20 0+1x20}
      - {series: 'ordstream_rejected_share{job="ordstream", instance="w"}', values: 0.01x20 0.5x20}
      - {series: 'ordstream_failed_streams_total{job="ordstream", instance="w"}', values: 0x20 0+1x20}
      - {series: 'ordstream_lost_messages_total{job="ordstream", instance="w"}', values: 0x20 0+1x20}
      - {series: 'ordstream_checkpoint_age_seconds{job="ordstream", instance="w"}', values: 2x20 60+60x20}
      - {series: 'ordstream_connected{job="ordstream", instance="w"}', values: 1x30 0x10}
      - {series: 'ordstream_ready{job="ordstream", instance="w"}', values: 1x20 0x20}
      - {series: 'ordstream_alerts_total{job="ordstream", instance="w", kind="stall"}', values: 0x20 0+1x20}
      - {series: 'ordstream_alerts_total{job="ordstream", instance="w", kind="change"}', values: 0x20 0+1x20}
      - {series: 'ordstream_alerts_total{job="ordstream", instance="w", kind="recovered"}', values: 0+1x41}
    promql_expr_test:
      - expr: ALERTS
        eval_time: 19m
        exp_samples: []
      - expr: count by (alertname) (ALERTS{alertstate="firing", alertname=~"NotReady|SourceUnreachable"})
        eval_time: 29m
        exp_samples:
          - {labels: '{alertname="NotReady"}', value: 1}
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 40m
        exp_samples:
          - {labels: '{alertname="WorkerDown"}', value: 1}
          - {labels: '{alertname="SourceUnreachable"}', value: 1}
          - {labels: '{alertname="NothingSaved"}', value: 1}
          - {labels: '{alertname="NothingAnalysed"}', value: 1}
          - {labels: '{alertname="FallingBehind"}', value: 1}
          - {labels: '{alertname="TransactionsFailing"}', value: 1}
          - {labels: '{alertname="MessagesRejected"}', value: 1}
          - {labels: '{alertname="ManyRejected"}', value: 1}
          - {labels: '{alertname="StreamFailed"}', value: 1}
          - {labels: '{alertname="MessagesLost"}', value: 1}
          - {labels: '{alertname="StreamStalled"}', value: 1}
          - {labels: '{alertname="CouplingChanged"}', value: 1}
  - name: there is no series at all
    interval: 1m
    input_series: []
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 10m
        exp_samples:
          - {labels: '{alertname="NoWorkers"}', value: 1}
          - {labels: '{alertname="NothingAnalysed"}', value: 1}
  - name: one series of a worker that answers ends after 10 minutes
    interval: 1m
    input_series:
      - {series: 'up{job="ordstream", instance="w"}', values: 1x30}
      - {series: 'ordstream_samples_total{job="ordstream", instance="w"}', values: 0+1000x30}
      - {series: 'ordstream_ready{job="ordstream", instance="w"}', values: 1x30}
      - {series: 'ordstream_connected{job="ordstream", instance="w"}', values: 1x30}
      - {series: 'ordstream_rejected_share{job="ordstream", instance="w"}', values: 0x30}
      - {series: 'ordstream_checkpoint_age_seconds{job="ordstream", instance="w"}', values: 1x30}
      - {series: 'ordstream_lag_seconds{job="ordstream", instance="w"}', values: 0x10}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 10m
        exp_samples: []
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 25m
        exp_samples:
          - {labels: '{alertname="MetricsAbsent"}', value: 1}
