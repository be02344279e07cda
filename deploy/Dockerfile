# From the project's root; `make images` builds both:
#   docker build --file deploy/Dockerfile --target cell --tag cochannel-cell .
#   docker build --file deploy/Dockerfile --target central --tag cochannel-central .
# The base needs a shell, and Python 3.11 or later as python3, with venv.
ARG BASE=python:3.12-slim

FROM ${BASE} AS build-cell
ENV PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1
COPY deploy/cell-requirements.txt /src/
RUN python3 -m venv /opt/pip \
    && python3 -m venv --without-pip /opt/cochannel \
    && /opt/pip/bin/pip --python /opt/cochannel/bin/python install -r /src/cell-requirements.txt
COPY pyproject.toml README.md LICENSE /src/
COPY agents /src/agents
COPY orchestrator /src/orchestrator
RUN /opt/pip/bin/pip wheel --no-deps --wheel-dir /dist /src \
    && /opt/pip/bin/pip --python /opt/cochannel/bin/python install --no-deps /dist/*.whl

# Runs `cochannel agent`. It has no solver, NumPy or broker.
FROM ${BASE} AS cell
COPY --from=build-cell /opt/cochannel /opt/cochannel
ENV PATH=/opt/cochannel/bin:$PATH COCHANNEL_HEALTH_FILE=/dev/shm/cochannel-health
USER 10001:10001
# Healthy while the agent's loop runs. Losing the broker is no illness: Swarm would kill the cell.
HEALTHCHECK --interval=10s --timeout=5s --start-period=30s \
    CMD [ $(($(date +%s) - $(stat -c %Y "$COCHANNEL_HEALTH_FILE"))) -lt 20 ]
STOPSIGNAL SIGTERM
ENTRYPOINT ["cochannel"]
CMD ["agent"]

FROM build-cell AS build-central
RUN /opt/pip/bin/pip --python /opt/cochannel/bin/python install --no-compile /dist/*.whl

# Runs every command.
FROM cell AS central
COPY --from=build-central /opt/cochannel /opt/cochannel
CMD ["central"]
