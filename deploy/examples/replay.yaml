# Your numbering and routes, to try on a capture before going live:
#   tandem replay trace.pcap -c replay.yaml
# A replay uses none of the addresses. Give it the capture's point codes, and later your real addresses.
numbering:
  country_code: 44

ss7:
  point_code: 2                     # the point that Tandem will replace
  links: {name: stp, connect: 192.0.2.1}

trunks:
  - name: exchange
    point_code: 1
    circuits: 1-15,17-31
    bearer: {local: 192.0.2.10:10000, remote: 192.0.2.3:30000}

sip:
  peers:
    - name: softswitch
      address: 198.51.100.20
      trusted: true
      causes:
        to_isup: {480: 20}          # a replay shows which calls would end differently

routes:
  - {from: exchange, prefix: +44, to: softswitch}
  - {from: softswitch, to: exchange}
