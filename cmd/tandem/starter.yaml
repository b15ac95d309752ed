# Tandem: one ISUP trunk to an exchange, and one SIP peer.
#
# As it stands this runs without privileges, and talks only to this host. Put in your own
# addresses and point codes, and then:
#
#   tandem check              finds mistakes, each with its line
#   tandem route 01632960001  says where a call would go
#   tandem run                starts the gateway
#   tandem status             says whether the link is up
#
# docs/configuration.md has every key.

# Call records and the API's token. A relative path starts from this file's folder.
data_dir: data

# How national and local numbers become E.164, which is what routes match.
numbering:
  country_code: 44

ss7:
  variant: itu                    # or ansi
  point_code: 2                   # ours; also written 0-0-2
  network: national
  links:
    - name: stp
      transport: tcp              # most STPs want sctp; sctp-udp needs no privilege
      connect: 127.0.0.1:2905     # the STP or signalling gateway
      # routing_context: 1        # if it asks for one

trunks:
  - name: exchange
    point_code: 1                 # the exchange's
    circuits: 1-15,17-31          # as agreed with its operator
    bearer:                       # the voice: circuit n is RTP on port + 2n at both ends
      local: 127.0.0.1:10000
      remote: 127.0.0.1:30000

sip:
  listen: udp:127.0.0.1:5060
  peers:                          # calls are taken from these, and from nobody else
    - name: voip
      address: 127.0.0.1:5070
      trusted: true               # it is told, and believed about, who is calling

# Where SIP peers send their voice.
media:
  address: 127.0.0.1
  ports: 20000-29999

# To look numbers up in the DNS, name the servers, and put enum first in a route's "to".
# enum:
#   servers: [192.0.2.53]

# The longest prefix that matches wins. The entries of "to" are tried in order.
routes:
  - {from: exchange, to: voip}
  - {from: voip, to: exchange}
  # - {from: voip, prefix: +44800, strip: 3, prepend: 0, to: exchange}

# The console, the API and /metrics. Beyond loopback, give it a certificate.
admin:
  listen: 127.0.0.1:8080
  # certificate: admin.crt
  # key: admin.key

# store:
#   url: postgres://tandem@db.example.net/tandem    # in place of SQLite in data_dir
#   keep_records: 90d

log:
  level: info                     # or debug, warn, error
  format: text                    # or json
