# From the repository's root: docker build -f deploy/Dockerfile -t locowatch .
FROM python:3.11-slim-bookworm AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY services services
RUN python -m venv /opt/locowatch \
    && /opt/locowatch/bin/pip install --no-cache-dir -c constraints.txt '.[grafana]'

FROM python:3.11-slim-bookworm
COPY --from=build /opt/locowatch /opt/locowatch
RUN useradd --uid 10001 --user-group --no-create-home --home-dir /depot locowatch \
    && install -d -o locowatch -g locowatch -m 700 /depot
ENV PATH=/opt/locowatch/bin:$PATH PYTHONUNBUFFERED=1
USER 10001:10001
WORKDIR /depot
ENTRYPOINT ["locowatch"]
CMD ["serve", "-c", "fleet.yaml"]
