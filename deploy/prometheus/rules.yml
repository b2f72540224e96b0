groups:
  - name: ordstream
    rules:
      - alert: WorkerDown
        expr: up{job="ordstream"} == 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} does not answer."
      - alert: NothingAnalysed
        expr: sum(rate(ordstream_samples_total[5m])) == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: No worker gets samples. Check the broker and the senders.
      - alert: FallingBehind
        expr: ordstream_lag_seconds > 60
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} is over a minute behind. Add workers."
      - alert: TransactionsFailing
        expr: increase(ordstream_reconnects_total[15m]) > 3
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} keeps joining again. Its log says why."
      - alert: MessagesRejected
        expr: increase(ordstream_rejected_messages_total[5m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} rejects messages. The dead letters say why."
      - alert: StreamStalled
        expr: increase(ordstream_alerts_total{kind="stall"}[5m]) > 0
        labels: {severity: warning}
        annotations:
          summary: A stream fell silent. The topic of alerts names it.
      - alert: CouplingChanged
        expr: increase(ordstream_alerts_total{kind=~"change|threshold"}[5m]) > 0
        labels: {severity: info}
        annotations:
          summary: A stream's coupling has changed. The topic of alerts names it.
