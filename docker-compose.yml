# docker compose up --build --scale worker=2
name: dendrocut

x-dendrocut: &dendrocut
  build: .
  init: true
  restart: unless-stopped
  environment:
    DENDROCUT_REDIS_URL: redis://redis:6379/0
    DENDROCUT_STORAGE: /data/storage
    # These come from the shell or from a file `.env`, and otherwise keep their defaults.
    # In `.env`, a value with a `$` needs single quotes.
    DENDROCUT_THREADS:
    DENDROCUT_TEXT_MODEL:
    DENDROCUT_API_KEYS:
    DENDROCUT_ALLOWED_HOSTS:
    DENDROCUT_WEBHOOK_HOSTS:
    DENDROCUT_WEBHOOK_SECRET:
    DENDROCUT_MAX_UPLOAD_BYTES:
    DENDROCUT_MAX_JSON_BYTES:
    DENDROCUT_MAX_JSON_DEPTH:
    DENDROCUT_MAX_COLUMNS:
    DENDROCUT_MAX_STRING_LENGTH:
    DENDROCUT_MAX_QUEUED_JOBS:
    DENDROCUT_MAX_STORED_BYTES:
    DENDROCUT_MAX_ROWS:
    DENDROCUT_MAX_SWEEP_VARIANTS:
    DENDROCUT_MAX_WAIT_SECONDS:
    DENDROCUT_MAX_JOB_SECONDS:
    DENDROCUT_WORKER_MEMORY_BYTES:
    DENDROCUT_UPLOAD_MEMORY_BYTES:
    DENDROCUT_HEAVY_MEMORY_BYTES:
    DENDROCUT_MODEL_CACHE_BYTES:
    DENDROCUT_MST_CACHE_BYTES:
    DENDROCUT_DATASET_TTL_SECONDS:
    DENDROCUT_JOB_TTL_SECONDS:
  volumes:
    - storage:/data
    - kernels:/cache
  depends_on:
    redis:
      condition: service_healthy

services:
  api:
    <<: *dendrocut
    command: ["api", "--host", "0.0.0.0", "--port", "8000"]
    ports:
      - "127.0.0.1:8000:8000"

  worker:
    <<: *dendrocut
    command: ["worker"]
    # The image's check asks the API, which this container does not run.
    healthcheck:
      disable: true

  redis:
    image: redis:7.4-alpine
    # The log alone keeps the data. A snapshot that failed would block every write.
    command:
      ["redis-server", "--appendonly", "yes", "--appendfsync", "always", "--save", "",
       "--maxmemory-policy", "noeviction"]
    restart: unless-stopped
    volumes:
      - redis:/data
    healthcheck:
      test: ["CMD-SHELL", "redis-cli ping | grep -q PONG"]
      interval: 2s
      retries: 60

volumes:
  storage:
  kernels:
  redis:
