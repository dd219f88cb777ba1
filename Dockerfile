# One image for the web server, the workers and the scheduler. See docs/operating.md.
FROM python:3.15-slim-trixie AS build
WORKDIR /source
COPY . .
RUN python -m venv /opt/noiseport \
    && /opt/noiseport/bin/pip install --no-cache-dir --constraint requirements.lock .

FROM python:3.15-slim-trixie
RUN apt-get update \
    && apt-get install -y --no-install-recommends gdal-bin fonts-dejavu-core postgresql-client \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 1000 --create-home --home-dir /var/lib/noiseport noiseport \
    && install -d -o noiseport -g noiseport /var/lib/noiseport/live /var/lib/noiseport/live/files
COPY --from=build /opt/noiseport /opt/noiseport
ENV PATH=/opt/noiseport/bin:$PATH NOISEPORT_HOME=/var/lib/noiseport PYTHONUNBUFFERED=1
USER noiseport
WORKDIR /var/lib/noiseport
EXPOSE 8000
ENTRYPOINT ["noiseport"]
CMD ["serve", "--host", "0.0.0.0"]
