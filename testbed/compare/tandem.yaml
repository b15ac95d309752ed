# A gateway between some exchanges and one SIP peer. What is not set here is as by default: the
# records, the journal, the metrics, the log and the trace ring are on.
numbering: {country_code: "44"}
ss7:
  point_code: 100
  links:
    - {name: stp, transport: tcp, connect: {{host 2}}, routing_context: 1}
trunks:
{{- range $i := .Trunks}}
  - name: trunk{{$i}}
    point_code: {{add $i 1}}
    circuits: 1-{{$.Circuits}}
    bearer: {codec: pcmu, local: {{host (add $i 10)}}:10000, remote: {{host (add $i 110)}}:10000}
{{- end}}
sip:
  listen: udp:{{host 1}}:5060
  peers:
    - {name: voip, address: {{host 2}}:5070, trusted: true}
media: {address: {{host 1}}, ports: 20000-59999}
in:
  subsystems: {ssn: 241, protocol: inap}
  triggers: {service_key: 10, to: voip}
routes:
  - {to: voip}
  - {from: voip, to: [{{range $i := .Trunks}}{{if $i}}, {{end}}trunk{{$i}}{{end}}]}
admin: {listen: {{host 1}}:8080}
{{.More}}
