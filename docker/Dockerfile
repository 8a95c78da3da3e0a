# Build from the project's root: docker build -f docker/Dockerfile -t proxyflow .
FROM python:3.11-slim

COPY pyproject.toml constraints.txt README.md /source/
COPY proxylib /source/proxylib
COPY tasks /source/tasks
COPY flows /source/flows
COPY cli /source/cli
RUN pip install --no-cache-dir --constraint /source/constraints.txt /source \
    && rm -r /source \
    && useradd --create-home --uid 10001 proxyflow
COPY deployments/prefect.yaml /deployments/prefect.yaml

ENV DO_NOT_TRACK=1 \
    PREFECT_SERVER_ANALYTICS_ENABLED=false \
    PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY=false \
    PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT=false \
    PREFECT_SERVER_UI_STATIC_DIRECTORY=/home/proxyflow/ui \
    NUMBA_CACHE_DIR=/home/proxyflow/numba
USER 10001
WORKDIR /home/proxyflow
CMD ["proxyflow", "--help"]
