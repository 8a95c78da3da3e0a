# docs/service.md lists the variables that this needs. Only the UI is published, and on loopback.
name: proxyflow

x-proxyflow: &proxyflow
  image: proxyflow
  build:
    context: ..
    dockerfile: docker/Dockerfile
  init: true
  restart: unless-stopped

x-client: &client
  environment:
    PREFECT_API_URL: http://prefect:4200/api
    PREFECT_API_AUTH_STRING: ${PREFECT_AUTH:?set it to user:password}
    PREFECT_CLIENT_MAX_RETRIES: "9"
    PROXYFLOW_NAME: ${PROXYFLOW_NAME:?set it to the name in the study}
    PROXYFLOW_FOLDER: /study
    PROXYFLOW_STORE: s3://proxyflow/store
    PROXYFLOW_SCHEDULER: tcp://scheduler:8786
    PROXYFLOW_WEBHOOK: ${PROXYFLOW_WEBHOOK:-}
    AWS_ENDPOINT_URL: http://s3:9000
    AWS_ACCESS_KEY_ID: ${S3_KEY:?set it}
    AWS_SECRET_ACCESS_KEY: ${S3_SECRET:?set it}
    AWS_DEFAULT_REGION: us-east-1
    AWS_EC2_METADATA_DISABLED: "true"
    AWS_REQUEST_CHECKSUM_CALCULATION: when_required
    AWS_RESPONSE_CHECKSUM_VALIDATION: when_required
  volumes:
    - ${STUDY_FOLDER:?set it to the folder of study.toml}:/study:ro

services:
  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: prefect
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it to letters and digits}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, prefect]
      interval: 5s
      retries: 20

  prefect:
    <<: *proxyflow
    command: [prefect, server, start, --host, 0.0.0.0, --port, "4200"]
    environment:
      PREFECT_SERVER_DATABASE_CONNECTION_URL: postgresql+asyncpg://prefect:${POSTGRES_PASSWORD}@postgres/prefect
      PREFECT_SERVER_API_AUTH_STRING: ${PREFECT_AUTH}
      PREFECT_SERVER_UI_API_URL: /api
      PREFECT_SERVER_CORS_ALLOWED_ORIGINS: http://127.0.0.1:4200
      # In memory, a slot that a dead run holds would never be freed after a restart.
      PREFECT_SERVER_CONCURRENCY_LEASE_STORAGE: prefect.server.concurrency.lease_storage.filesystem
    ports:
      - 127.0.0.1:4200:4200
    depends_on:
      postgres: { condition: service_healthy }
    healthcheck:
      test: [CMD, python, -c, "import httpx; httpx.get('http://127.0.0.1:4200/api/health').raise_for_status()"]
      interval: 5s
      retries: 40

  worker:
    <<: [*proxyflow, *client]
    command: [prefect, worker, start, --pool, proxyflow, --type, process, --install-policy, never]
    depends_on:
      prefect: { condition: service_healthy }
      scheduler: { condition: service_started }
      s3: { condition: service_started }

  # It fails until the worker has made the pool, and ends once the deployments are there.
  deploy:
    <<: [*proxyflow, *client]
    command: [prefect, --no-prompt, deploy, --all, --prefect-file, /deployments/prefect.yaml]
    restart: on-failure:10
    depends_on:
      worker: { condition: service_started }

  scheduler:
    <<: *proxyflow
    command: [dask, scheduler, --no-dashboard]

  dask-worker:
    <<: *proxyflow
    command: [dask, worker, "tcp://scheduler:8786", --nthreads, "1", --memory-limit, "0", --no-dashboard]
    deploy:
      replicas: 2
    depends_on:
      scheduler: { condition: service_started }

  s3:
    image: rclone/rclone:1
    restart: unless-stopped
    command: [serve, s3, /data, --addr, ":9000"]
    environment:
      RCLONE_AUTH_KEY: '"${S3_KEY},${S3_SECRET}"'
    # A folder at the top is a bucket.
    volumes:
      - store:/data/proxyflow

volumes:
  postgres:
  store:
