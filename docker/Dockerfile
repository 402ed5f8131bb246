# From the top of the tree: docker build -f docker/Dockerfile -t nesots .
# docs/containers.md shows how to run it.
ARG BASE=debian:12-slim

FROM ${BASE} AS build
WORKDIR /src
COPY run ./
COPY docker/packages.txt docker/
RUN ./run install build wheel
COPY . .
RUN --mount=type=cache,target=/root/.cache/ccache ./run package

FROM ${BASE}
# The package knows which shared libraries the programs need.
RUN --mount=type=bind,from=build,source=/src/build,target=/build \
    apt-get update && \
    DEBIAN_FRONTEND=noninteractive apt-get install --yes --no-install-recommends \
      ca-certificates /build/nesots_*.deb && \
    rm -rf /var/lib/apt/lists/* && \
    useradd --uid 10001 --user-group --home-dir /var/lib/nesots --shell /usr/sbin/nologin nesots && \
    install -d -o nesots -g nesots -m 700 /var/lib/nesots
USER 10001:10001
VOLUME /var/lib/nesots
ENV NESOTS_STORE=/var/lib/nesots NESOTS_LISTEN=0.0.0.0:50051 NESOTS_PROBE=127.0.0.1:50052
EXPOSE 50051
HEALTHCHECK --interval=10s --timeout=5s --start-period=10s \
  CMD ["nesots", "health", "--server", "127.0.0.1:50052"]
ENTRYPOINT ["nesots-server"]
