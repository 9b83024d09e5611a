# One image serves every container of a testbed. The source comes last, so a change to it is cheap.
ARG BASE=python:3.11-slim-bookworm
# For a build that can reach no package index: the base, with the libraries' wheels in /wheels.
ARG WHEELS=$BASE

FROM $WHEELS AS libraries
COPY constraints.txt docker/requirements.txt /
RUN if [ -d /wheels ]; then export PIP_NO_INDEX=1 PIP_FIND_LINKS=/wheels; fi \
    && python3 -m pip install --quiet --disable-pip-version-check --root-user-action ignore \
        --no-cache-dir --no-compile --target /opt/libraries -c constraints.txt -r requirements.txt \
    && find /opt/libraries -name tests -prune -exec rm -r {} + \
    && python3 -m compileall -qq -j 0 /opt/libraries

FROM $BASE
RUN if [ ! -x /usr/sbin/mosquitto ]; then \
        apt-get update -qq \
        && apt-get install -qq --no-install-recommends mosquitto mosquitto-clients \
        && rm -r /var/lib/apt/lists/*; \
    fi \
    && useradd --uid 10001 --no-create-home ringlab \
    && python3 -m compileall -qq -j 0 -x '/(test|site-packages)/' \
        "$(python3 -c 'import sysconfig; print(sysconfig.get_path("stdlib"))')"
COPY --from=libraries /opt/libraries /opt/libraries
ENV PYTHONPATH=/opt/ringlab:/opt/libraries PYTHONUNBUFFERED=1 OPENBLAS_NUM_THREADS=1 \
    XDG_CACHE_HOME=/opt/ringlab/cache PATH=/opt/ringlab/docker:/usr/local/bin:/usr/sbin:/usr/bin
CMD ["ringlab", "--help"]
USER ringlab
COPY --chown=ringlab . /opt/ringlab
# Containers are read-only, so what Python and Scapy would cache on first use is cached here.
RUN python3 -m compileall -q /opt/ringlab && python3 -c "import nodes" && chmod -R a+rX /opt/ringlab
