numbering: {country_code: 44}
ss7:
  point_code: 2
  links:
    - {name: stp, transport: tcp, role: sg, listen: "127.0.0.1:0"}
trunks:
  - name: exchange
    point_code: 1
    circuits: 1-15
    bearer: {local: "127.0.0.1:10000", remote: "127.0.0.1:30000"}
sip:
  listen: udp:127.0.0.1:0
  peers: {name: voip, address: "127.0.0.1:5070", trusted: true}
routes:
  - {from: exchange, to: voip}
  - {from: voip, to: exchange}
admin:
  listen: 127.0.0.1:0
