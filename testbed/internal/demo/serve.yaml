# The gateway of "tandem demo --serve". Every number is from the ranges that the UK keeps for drama.
data_dir: data
numbering: {country_code: 44}
store: {node: demo, keep_records: 1d}
admin: {listen: "{{.Admin}}"}

ss7:
  point_code: 2
  links:
    - {name: switch, transport: sctp-udp, connect: "127.0.0.1:2905", peer_udp_port: {{.Link.Port}}}

trunks:
  - name: town
    point_code: 1
    circuits: 1-15,17-31
    bearer: &bearer {codec: pcma, local: "{{.Circuits}}", remote: "{{.Lines}}"}
  - name: mobile
    point_code: 1
    circuits: 33-47,49-63
    bearer: *bearer

sip:
  listen: "udp:{{.SIP}}"
  peers:
    - {name: carrier, address: "{{.Carrier}}", trusted: true}
    - {name: office, address: "{{.Office}}", trusted: true}

enum:
  servers: "{{.ENUM}}" # the table of numbers, below

services:
  - {name: follow-me, type: gin, url: "http://{{.Web}}/gin", no_answer: 10s}
  - {name: numbers, type: numbers, listen: "{{.ENUM}}"}
  - {name: votes, type: voting}
  - {name: people, type: subscribers, ring_time: 10s}

in:
  subsystems: {ssn: 241, protocol: inap}
  routing_numbers: +441514960900-+441514960919
  temporary_connection: false
  triggers:
    - {service_key: 10, to: office}
    - {service_key: 20, to: numbers}
    - {service_key: 30, to: follow-me, no_answer: 10s}
    - {service_key: 40, to: votes}

routes:
  - {prefix: +441632960, to: town}
  - {prefix: +447700900, to: mobile}
  - {prefix: +442079460, to: office}
  - {prefix: +441134960, to: [enum, carrier]}
  - {prefix: +441144960, to: [numbers, town]}
  - {prefix: +448081570, to: numbers}
  - {prefix: +443069990, to: follow-me}
  - {prefix: +449098790, to: votes}
  - {prefix: +441614960, to: [people, town]}
