numbering: {country_code: 44}

ss7:
  point_code: {{.PointCode}}
  links: {name: link, {{.Link}}}

trunks:
  - name: exchange
    point_code: {{.Exchange}}
    circuits: 1-15
    selection: lowest
    # Of two gateways that face each other, the first to start has to repeat its reset.
    timers: {t22: 500ms, t7: 10s}
    bearer: {local: "{{.Host}}:10000", remote: "{{.Circuits}}:10000"}

sip:
  listen: ["udp:{{.Host}}:5060", "tcp:{{.Host}}:5060"]
  peers: {name: peer, address: "{{.Peer}}", transport: {{.Transport}}, trusted: true}

media: {address: {{.Host}}}

routes:
  - {from: peer, to: exchange}
{{- if .ENUM.IsValid}}
  - {from: exchange, prefix: +441632960, to: [enum, peer]}

enum: {servers: "{{.ENUM}}", timeout: 1s}
{{- else}}
  - {from: exchange, prefix: +441632960, to: peer}
{{- end}}

admin: {listen: "{{.Host}}:8080"}

log: {format: json}
