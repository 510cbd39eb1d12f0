# From the repository's root: docker build -f deploy/docker/Dockerfile -t sawmill .
# The first base needs Rust and a C compiler, and the second the same C library and a shell.
ARG BUILD_IMAGE=rust:1.95-bookworm
ARG RUNTIME_IMAGE=debian:bookworm-slim

FROM ${BUILD_IMAGE} AS build
WORKDIR /src
COPY . .
RUN cargo install --locked --path . --root /out

FROM ${RUNTIME_IMAGE}
COPY --from=build /out/bin/sawmill /usr/local/bin/sawmill
# A new volume takes its owner from the directory that it is mounted on.
RUN mkdir /state /checkpoints && chown 10001:10001 /state /checkpoints
USER 10001:10001
ENV SAWMILL_ACCESS=/state/access.json
ENTRYPOINT ["/usr/local/bin/sawmill"]
CMD ["--help"]
