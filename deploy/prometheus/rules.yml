groups:
  - name: ordstream
    rules:
      - alert: WorkerDown
        expr: up{job=~"ordstream.*"} == 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} does not answer."
      # A comparison with a series that is absent is never true, so absence needs its own rules.
      - alert: NoWorkers
        expr: absent(up{job="ordstream"})
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: Prometheus knows of no worker. Check its targets.
      - alert: MetricsAbsent
        expr: >
          up{job="ordstream"} == 1 unless on (job, instance) (
            ordstream_ready and ordstream_connected and ordstream_lag_seconds
            and ordstream_checkpoint_age_seconds and ordstream_rejected_share
          )
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} answers, but without the series that these rules watch."
      - alert: SourceUnreachable
        expr: ordstream_connected == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} gets no answer from the brokers."
      - alert: NotReady
        expr: ordstream_ready == 0 unless ordstream_connected == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} gives no results. Its /readyz says why."
      - alert: NothingSaved
        expr: ordstream_checkpoint_age_seconds > 120
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has not saved its work for minutes."
      - alert: NothingAnalysed
        expr: sum(rate(ordstream_samples_total[5m])) == 0 or absent(ordstream_samples_total{job="ordstream"})
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: No worker gets samples. Check the broker and the senders.
      - alert: FallingBehind
        expr: ordstream_lag_seconds > 60
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} is over a minute behind. If it is ready, add workers."
      - alert: TransactionsFailing
        expr: increase(ordstream_reconnects_total{job="ordstream"}[15m]) > 3
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} keeps joining again. Its log says why."
      - alert: MessagesRejected
        expr: increase(ordstream_rejected_messages_total{job="ordstream"}[5m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} rejects messages. The dead letters say why."
      - alert: ManyRejected
        expr: ordstream_rejected_share{job="ordstream"} > 0.1
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} rejects over a tenth of its messages."
      - alert: StreamFailed
        expr: increase(ordstream_failed_streams_total[5m]) > 0
        labels: {severity: warning}
        annotations:
          summary: A stream ended in an error. The dead letters name it.
      - alert: MessagesLost
        expr: increase(ordstream_lost_messages_total[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "Retention deleted messages before {{ $labels.instance }} read them."
      - alert: StreamStalled
        expr: increase(ordstream_alerts_total{job="ordstream", kind="stall"}[5m]) > 0
        labels: {severity: warning}
        annotations:
          summary: A stream fell silent. The topic of alerts names it.
      - alert: CouplingChanged
        expr: increase(ordstream_alerts_total{job="ordstream", kind=~"change|threshold"}[5m]) > 0
        labels: {severity: info}
        annotations:
          summary: A stream's coupling has changed. The topic of alerts names it.
