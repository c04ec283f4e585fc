# Build it from the top of the checkout: docker build --file docker/Dockerfile --tag alcoserver .
FROM python:3.11-slim-bookworm AS build
WORKDIR /source
COPY requirements.txt ./
RUN python -m venv /opt/alcoserver && /opt/alcoserver/bin/pip install --no-cache-dir --requirement requirements.txt
COPY pyproject.toml README.md ./
COPY alcoserver alcoserver
COPY calculations calculations
COPY measurements measurements
RUN /opt/alcoserver/bin/pip install --no-cache-dir --no-deps .

FROM python:3.11-slim-bookworm
RUN useradd --uid 10001 --user-group --no-create-home --home-dir /data alcoserver \
    && install --directory --owner alcoserver --group alcoserver --mode 700 /data /backups
COPY --from=build /opt/alcoserver /opt/alcoserver
ENV PATH=/opt/alcoserver/bin:$PATH
ENV PYTHONUNBUFFERED=1
ENV ALCOSERVER_DATA_DIR=/data
ENV ALCOSERVER_ALLOWED_HOSTS=localhost
ENV ALCOSERVER_ACCESS_LOG=1
# Docker kills a container 10 seconds after asking it to stop, and PostgreSQL stops last.
ENV ALCOSERVER_STOP_SECONDS=5
USER 10001:10001
WORKDIR /data
VOLUME /data
EXPOSE 8000
ENTRYPOINT ["alcoserver"]
# On its own it runs everything, on the embedded servers. compose.yaml runs a container for each part.
CMD ["serve", "--host", "0.0.0.0", "--port", "8000"]
