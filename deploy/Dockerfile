# `make image` builds this, from the repository's root.

# Go cross-compiles, so no platform needs emulation.
FROM --platform=$BUILDPLATFORM golang:1.26.8-alpine AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY cmd cmd
COPY deploy/example deploy/example
COPY dispatcher dispatcher
COPY events events
COPY executors executors
COPY internal internal
COPY router router
ARG TARGETOS
ARG TARGETARCH
ARG VERSION=dev
ARG COMMIT
RUN CGO_ENABLED=0 GOOS=$TARGETOS GOARCH=$TARGETARCH go build -trimpath \
    -ldflags "-s -w -X main.version=$VERSION -X github.com/plenum-dispatch/plenum/internal/cli.commit=$COMMIT" \
    -o bin/plenum ./cmd/plenum

# Not an empty image: a worker needs /bin/sh, and _cmd settings need programs.
FROM alpine:3.22
ARG VERSION=dev
ARG COMMIT
LABEL org.opencontainers.image.title=Plenum \
      org.opencontainers.image.version=$VERSION \
      org.opencontainers.image.revision=$COMMIT \
      org.opencontainers.image.licenses=Apache-2.0
RUN addgroup -g 10001 plenum \
    && adduser -D -u 10001 -G plenum -h /var/lib/plenum -s /sbin/nologin plenum \
    && chmod 0750 /var/lib/plenum
COPY --from=build /src/bin/plenum /usr/local/bin/plenum
COPY LICENSE /usr/share/licenses/plenum/LICENSE
# By number, so that Kubernetes can tell that it is not root.
USER 10001:10001
ENV PLENUM_HOME=/var/lib/plenum \
    AIRFLOW__PLENUM__LISTEN=:8480
EXPOSE 8480
ENTRYPOINT ["plenum"]
CMD ["serve"]
