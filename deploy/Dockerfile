# From the project's root; `make images` builds both:
#   docker build --file deploy/Dockerfile --target cell --tag cochannel-cell .
#   docker build --file deploy/Dockerfile --target central --tag cochannel-central .
# The base needs a shell, and Python 3.11 to 3.14 as python3, with venv.
ARG BASE=python:3.12-slim

# Runs `cochannel agent`. It has no solver, NumPy or broker.
FROM ${BASE} AS cell
ENV PATH=/opt/cochannel/bin:$PATH COCHANNEL_HEALTH_FILE=/dev/shm/cochannel-health
COPY . /opt/source
RUN python3 -m venv /opt/cochannel \
    && pip install --quiet --no-cache-dir --requirement /opt/source/deploy/cell-requirements.txt \
    && pip install --quiet --no-cache-dir --no-deps /opt/source \
    && pip uninstall --quiet --yes pip setuptools
USER 10001:10001
# Healthy while the agent's loop runs. Losing the broker is no illness: Swarm would kill the cell.
HEALTHCHECK --interval=10s --timeout=5s --start-period=60s \
    CMD [ $(($(date +%s) - $(stat -c %Y "$COCHANNEL_HEALTH_FILE"))) -lt 20 ]
ENTRYPOINT ["cochannel"]

# Runs every command.
FROM cell AS central
USER root
RUN python3 -m venv /opt/cochannel \
    && pip install --quiet --no-cache-dir --no-compile /opt/source \
    && pip uninstall --quiet --yes pip setuptools \
    && python3 -m compileall -q /opt/cochannel/lib/*/site-packages/cochannel*
USER 10001:10001
