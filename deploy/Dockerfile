# From the project's root:
#   docker build -f deploy/Dockerfile -t tandem .
#   docker run --network host -v ./tandem.yaml:/etc/tandem/tandem.yaml:ro -v tandem:/var/lib/tandem tandem
# SIP and RTP name their own addresses, so the container needs the host's network. The file should
# have `data_dir: /var/lib/tandem`.
FROM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
RUN CGO_ENABLED=0 go build -trimpath -ldflags=-s -o /out/usr/bin/tandem ./cmd/tandem \
 && install -d -m 700 -o 65532 -g 65532 /out/var/lib/tandem \
 && install -d -m 1777 /out/tmp \
 && install -D -m 644 /etc/ssl/certs/ca-certificates.crt /out/etc/ssl/certs/ca-certificates.crt

FROM scratch
COPY --from=build /out /
USER 65532:65532
VOLUME /var/lib/tandem
ENTRYPOINT ["/usr/bin/tandem"]
CMD ["run", "-c", "/etc/tandem/tandem.yaml"]
