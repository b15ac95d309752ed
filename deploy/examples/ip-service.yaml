# A switch's detection points trigger a SIP application server, such as kamailio-ipscp.cfg beside this
# file. The voice stays in the switch, so there is no trunk.
data_dir: /var/lib/tandem

numbering:
  country_code: 44

ss7:
  point_code: 0-0-2
  links:
    - {name: stp, connect: 192.0.2.1, routing_context: 1, reaches: 0-0-1}

sip:
  listen: udp:198.51.100.10:5060
  peers:
    - {name: server, address: 198.51.100.20, trusted: true}

media:
  address: 198.51.100.10

in:
  subsystems:
    - {ssn: 241, protocol: inap}
    - {ssn: 146, protocol: cap}
  triggers:
    - {service_key: 10, to: server, on_failure: release}   # freephone: no answer, no call
    - {service_key: 11, to: server, on_failure: continue}  # a service that calls can do without
