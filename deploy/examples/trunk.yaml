# Calls both ways between an exchange and a SIP network.
data_dir: /var/lib/tandem

numbering:
  country_code: 44

ss7:
  point_code: 0-0-2
  links:                            # one to each STP of a pair
    - {name: stp-a, connect: 192.0.2.1, routing_context: 1}
    - {name: stp-b, connect: 192.0.2.2, routing_context: 1}

trunks:
  - name: exchange
    point_code: 0-0-1
    circuits: 1-15,17-31
    bearer: {local: 192.0.2.10:10000, remote: 192.0.2.3:30000}

sip:
  listen: udp:198.51.100.10:5060
  peers:
    - {name: softswitch, address: 198.51.100.20, trusted: true, probe: 10s}
    - {name: standby, address: 198.51.100.21, trusted: true, probe: 10s}

media:
  address: 198.51.100.10
  timeout: 2m                       # ends a call whose voice has stopped

routes:
  - {from: exchange, to: [softswitch, standby]}
  - {from: softswitch, to: exchange}
  - {from: standby, to: exchange}
