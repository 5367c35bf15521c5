# From the root of the checkout: docker build -f deploy/Dockerfile -t mulacc:0.2.0 .
# Any Debian base with Python 3.11 or later in its packages will do.
ARG BASE=debian:bookworm-slim

FROM ${BASE} AS python
# Debian's mirrors keep one version of each package, so a pinned one would soon be gone.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install -y --no-install-recommends ca-certificates python3 \
    && apt-get clean \
    && rm -rf /var/lib/apt/lists/*

# The wheel that `make wheels` left in dist/, if it is of these sources. Otherwise they are compiled here.
FROM python AS build
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install -y --no-install-recommends python3-venv \
    && rm -rf /var/lib/apt/lists/* \
    && python3 -m venv /opt/mulacc
WORKDIR /source
COPY . .
# Behind a proxy that inspects TLS, pass its certificates: --secret id=ca,src=FILE
# hadolint ignore=DL3008
RUN --mount=type=secret,id=ca \
    if [ -s /run/secrets/ca ]; then export PIP_CERT=/run/secrets/ca; fi \
    && if ! { sha256sum --check --status dist/sources.sha256 \
        && /opt/mulacc/bin/pip download --no-index --no-deps --find-links dist --dest /wheel mulacc; }; then \
        apt-get update \
        && apt-get install -y --no-install-recommends cmake g++ ninja-build python3-dev \
        && rm -rf /var/lib/apt/lists/* \
        && /opt/mulacc/bin/pip wheel --no-cache-dir --no-deps --wheel-dir /wheel .; \
    fi
# EXTRAS='[dask]' makes an image that is also the cluster's scheduler and workers.
ARG EXTRAS=""
# The service reads only galois's table of polynomials, so the compiler that galois brings (200 MB) can go.
RUN --mount=type=secret,id=ca \
    if [ -s /run/secrets/ca ]; then export PIP_CERT=/run/secrets/ca; fi \
    && /opt/mulacc/bin/pip install --no-cache-dir "$(echo /wheel/*.whl)${EXTRAS}" \
    && /opt/mulacc/bin/pip uninstall -y llvmlite numba pip setuptools \
    && /opt/mulacc/bin/python -c "from mulacc.fields import parse_field; parse_field('GF(7^3)')"

FROM python
RUN useradd --uid 10001 --user-group --no-create-home --home-dir /tmp mulacc \
    && install -d -o mulacc -g mulacc -m 0700 /data
COPY --from=build /opt/mulacc /opt/mulacc
# Nothing is written outside /data and /tmp, so the root file system can be read-only.
ENV PATH=/opt/mulacc/bin:/usr/bin:/bin \
    MULACC_HOST=0.0.0.0 \
    MULACC_PORT=8000 \
    MULACC_DATA_DIR=/data \
    OPENBLAS_NUM_THREADS=1 \
    PYTHONDONTWRITEBYTECODE=1
USER 10001:10001
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=15s --timeout=5s --start-period=60s \
    CMD ["python", "-c", "import http.client as h, os; c = h.HTTPConnection('127.0.0.1', int(os.environ['MULACC_PORT'])); c.request('GET', '/readyz'); exit(c.getresponse().status != 200)"]
ENTRYPOINT ["mulacc"]
CMD ["serve"]
