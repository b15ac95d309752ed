# This starts a gateway with only its console. /usr/share/doc/tandem/deploy/examples has whole
# configurations, and /usr/share/doc/tandem/docs/operations.md leads to a first call.
data_dir: /var/lib/tandem

admin:
  listen: 127.0.0.1:8080
