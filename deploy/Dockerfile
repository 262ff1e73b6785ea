# From the project's root: docker build --file deploy/Dockerfile --tag bridge-shm .
FROM python:3.11-slim-bookworm AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY alerts alerts
COPY ingest ingest
COPY shm shm
RUN python -m venv /opt/shm \
    && /opt/shm/bin/pip install --no-cache-dir --constraint constraints.txt '.[postgres,cluster]'

FROM python:3.11-slim-bookworm
RUN useradd --uid 10001 --user-group --no-create-home --home-dir /data shm \
    && install --directory --owner shm --group shm --mode 700 /data
COPY --from=build /opt/shm /opt/shm
ENV PATH=/opt/shm/bin:$PATH SHM_DATA=/data NUMBA_CACHE_DIR=/data/cache
USER 10001:10001
WORKDIR /data
VOLUME /data
EXPOSE 8000
HEALTHCHECK --start-period=60s CMD ["python", "-c", "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/readyz', timeout=5)"]
ENTRYPOINT ["shm"]
# The built-in broker stays on loopback, unless the command is given with --mqtt-host 0.0.0.0 and the settings have users.
CMD ["serve", "--host", "0.0.0.0", "--mqtt-host", "127.0.0.1"]
