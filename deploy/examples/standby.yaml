# A node on two machines, of which one stands by. Both have this file, and keepalived.conf.
data_dir: /var/lib/tandem

store:
  url: postgres://tandem@192.0.2.5/tandem
  node: london

lease:
  machines: [192.0.2.11, 192.0.2.12]
  address: 192.0.2.10

numbering: {country_code: 44}

# All that a neighbour knows us by is on the service address.
ss7:
  point_code: 2
  links: {name: stp, connect: 192.0.2.1, local: 192.0.2.10}

trunks:
  - name: exchange
    point_code: 1
    circuits: 1-15
    bearer: {local: "192.0.2.10:10000", remote: "192.0.2.1:10000"}

sip:
  listen: "udp:192.0.2.10:5060"
  peers: {name: pbx, address: "192.0.2.20:5060"}

media: {address: 192.0.2.10}

routes:
  - {from: pbx, to: exchange}
  - {from: exchange, to: pbx}
