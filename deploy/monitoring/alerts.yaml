# Prometheus alert rules. They take the gateway to be scraped as the job "tandem".
groups:
  - name: tandem
    rules:
      - alert: TandemDown
        expr: up{job="tandem"} == 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} does not answer."}
      - alert: TandemNotReady
        expr: tandem_ready == 0 and tandem_draining == 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} has no active link."}
      - alert: TandemLinkDown
        expr: tandem_link_up == 0
        for: 1m
        labels: {severity: warning}
        annotations: {summary: "Link {{ $labels.link }} is down."}
      - alert: TandemNeighbourLost
        # New calls wait, and then get their default handling or another route.
        expr: tandem_alarms{kind=~"dns-down|ip-scp-down|web-service-down"} > 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "Alarm {{ $labels.kind }} stands. `tandem status` says where."}
      - alert: TandemAlarm
        # Every other kind, such as packet-loss or records-disk.
        expr: tandem_alarms{kind!~"link-down|dns-down|ip-scp-down|web-service-down"} > 0
        for: 2m
        labels: {severity: warning}
        annotations: {summary: "Alarm {{ $labels.kind }} stands. `tandem status` says where."}
      - alert: TandemTrunkNearlyFull
        expr: |
          sum by (instance, trunk) (tandem_circuits{state="idle"})
            / sum by (instance, trunk) (tandem_circuits) < 0.1
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "Under a tenth of trunk {{ $labels.trunk }} is idle."}
      - alert: TandemCallsFailing
        # Causes of the network, and not of the called party.
        expr: |
          sum by (instance, trunk) (rate(tandem_call_results_total{direction="in", answered="false", cause=~"3|27|34|38|41|42|47|102"}[5m]))
            / (sum by (instance, trunk) (rate(tandem_call_results_total{direction="in"}[5m])) > 0.1) > 0.1
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "Over a tenth of the calls from {{ $labels.trunk }} fail in the network."}
      - alert: TandemVoiceLoss
        expr: rate(tandem_media_packets_lost_total[10m]) / rate(tandem_media_packets_total[10m]) > 0.02
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "Over 2% of the voice packets to {{ $labels.instance }} are lost."}
      - alert: TandemBehind
        expr: rate(tandem_sip_datagrams_dropped_total[5m]) > 0
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} is dropping SIP to keep up."}
      - alert: TandemRecordsLost
        expr: increase(tandem_records_dropped_total[10m]) > 0
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} is losing call records."}
