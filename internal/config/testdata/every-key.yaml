# Every key, at a value that is not its default.
data_dir: state
store:
  url: postgres://tandem@db.example.net/tandem
  node: london-1
  keep_records: 7d
numbering:
  country_code: +44
  area_code: 1632
  national_prefix: ""
  international_prefix: 00
  subscriber_digits: 6
ss7:
  variant: ANSI
  point_code_format: 16
  point_code: 0.0.2
  network: international-spare
  links:
    - name: out
      transport: sctp-udp
      role: ipsp
      connect: 192.0.2.1
      local: 192.0.2.10
      udp_port: 9900
      peer_udp_port: 9901
      routing_context: 0
      peer_routing_context: 010
      network_appearance: 4294967295
      heartbeat: 0
      reaches: [0x1, 0-1-0]
    - name: in
      transport: tcp
      role: sg
      listen: "[::]:2906"
      allow: [2001:db8::1, 192.0.2.77/24]
trunks:
  - name: exchange
    point_code: 1
    circuits: [5, "1-2, 16383"]
    outgoing: 1-2
    selection: highest
    dialling: overlap
    max_digits: 11
    timers: {t1: 1s, t5: 5s, t7: 7s, t9: 9s, t10: 10s, t11: 11s, t16: 16s, t17: 17s, t22: 22s, t23: 23s, t35: 35s}
    bearer: {type: rtp, codec: pcma, local: 192.0.2.10:10000, remote: 192.0.2.2:30000}
sip:
  listen: [udp:0.0.0.0, "tcp:[::1]:5061"]
  advertise: 198.51.100.10
  peers:
    - name: voip
      address: SIP.example.net.
      transport: tcp
      any_port: true
      trusted: yes
      timeout: 4s
      causes:
        to_isup: {486: 17}
        to_sip: {34: 480}
    - {name: six, address: "[2001:DB8::0:1]:5070"}
media: {address: 10.0.0.11, advertise: 198.51.100.11, ports: 50000-50099}
enum: {servers: [192.0.2.53, 192.0.2.54:5353], suffixes: e164.example.net., timeout: 500ms, cache_size: 5}
in:
  global_title: +441632960001
  max_dialogues: 50
  subsystems: [{ssn: 12, protocol: inap-cs2}, {ssn: 146, protocol: cap4}]
  translations:
    - {prefix: +4416, translation_type: 0, point_code: 32, ssn: 147, route_on: ssn}
    - {prefix: "", point_code: 1}
  triggers:
    - service_key: 2147483647
      prefix: +44800
      to: six
      on_failure: continue
      anchor: true
      timeout: 1s
      max_wait: 20s
      no_answer: 15s
  routing_numbers: [+441632960909-+441632960910, 0123]
  temporary_connection: false
  activity_test: 45s
  scps:
    - name: prepaid
      point_code: 3
      global_title: 441632960002
      ssn: 148
      local_ssn: 149
      protocol: cap3
      service_key: 7
      timeout: 3s
      on_failure: continue
  announcements: {1: welcome.wav}
routes:
  - {from: exchange, prefix: 0800, strip: 1, prepend: +44, ask: prepaid, to: [enum, voip]}
admin: {listen: 127.0.0.2}
log: {level: debug, format: json}
