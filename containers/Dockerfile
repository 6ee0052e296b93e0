# `make image` builds this, and fills in the labels.
# BASE is any Debian or Ubuntu image whose python3 is 3.11 or later.
ARG BASE=docker.io/library/debian:bookworm-slim

FROM ${BASE} AS runtime
# Nextflow's task wrapper needs ps; bash, awk, date, grep, sed, tail and tee come with the base.
RUN apt-get update \
    && apt-get install -y --no-install-recommends procps python3 \
    && rm -rf /var/lib/apt/lists/* /var/cache/apt/* /usr/share/doc/* /usr/share/locale/* /usr/share/man/*

FROM runtime AS build
RUN apt-get update \
    && apt-get install -y --no-install-recommends ca-certificates gcc libc6-dev python3-dev python3-venv
ARG PIP_INDEX_URL
COPY . /src
RUN sh /src/containers/install.sh /src /opt/pycoop

FROM runtime
ARG VERSION
ARG REVISION
ARG SOURCE
LABEL org.opencontainers.image.title=pycoop \
      org.opencontainers.image.version=$VERSION \
      org.opencontainers.image.revision=$REVISION \
      org.opencontainers.image.source=$SOURCE
COPY --from=build /opt/pycoop /opt/pycoop
# Nothing is written outside the working folder, so the root and the home may be read-only.
ENV PATH=/opt/pycoop/bin:$PATH \
    LANG=C.UTF-8 \
    PYTHONDONTWRITEBYTECODE=1 \
    PYTHONNOUSERSITE=1
USER 65534:65534
CMD ["pycoop", "--help"]
