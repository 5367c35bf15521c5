# MULACC_API_KEY=… docker compose -f deploy/compose.yaml up --build
# With a cluster: also set MULACC_DASK_SCHEDULER=tcp://scheduler:8786, and put --profile dask before `up`.
name: mulacc

x-confined: &confined
  image: mulacc:0.2.0-dask
  pull_policy: never
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped

services:
  mulacc:
    <<: *confined
    build:
      context: ..
      dockerfile: deploy/Dockerfile
      args:
        EXTRAS: "[dask]"
    environment:
      MULACC_API_KEY: ${MULACC_API_KEY:?set MULACC_API_KEY to a long random text}
      MULACC_DASK_SCHEDULER: ${MULACC_DASK_SCHEDULER:-}
    ports: ["127.0.0.1:8000:8000"]
    volumes: ["data:/data"]
    networks: [default, cluster]
    cpus: 2
    mem_limit: 4g
    stop_grace_period: 30s

  # A Dask port runs any code that it is sent. These publish none, and their network has no way out.
  scheduler:
    <<: *confined
    profiles: [dask]
    entrypoint: [dask, scheduler, --host, scheduler, --port, "8786",
      --no-dashboard, --dashboard-address, "127.0.0.1:0"]
    healthcheck:
      test: [CMD, python, -c, "import socket; socket.create_connection(('scheduler', 8786))"]
    networks: [cluster]
    mem_limit: 2g

  worker:
    <<: *confined
    profiles: [dask]
    entrypoint: [dask, worker, "tcp://scheduler:8786", --nthreads, "1", --nworkers, "1",
      --no-dashboard, --dashboard-address, "127.0.0.1:0"]
    healthcheck:
      disable: true
    # Workers spill to TMPDIR. On a tmpfs, that would be their own memory again.
    environment: {TMPDIR: /data}
    volumes: [{type: volume, target: /data}]
    depends_on: [scheduler]
    networks: [cluster]
    deploy:
      replicas: 2
    cpus: 1
    mem_limit: 2g

networks:
  cluster:
    internal: true

volumes:
  data:
