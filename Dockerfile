FROM python:3.13-slim AS build
WORKDIR /source
COPY . .
RUN python -m venv /opt/portner && /opt/portner/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.13-slim
COPY --from=build /opt/portner /opt/portner
RUN useradd --uid 10001 portner && install -d -o portner -m 700 /data
USER portner
ENV PATH=/opt/portner/bin:$PATH PORTNER_DATA_DIR=/data PYTHONUNBUFFERED=1
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=10s --start-period=30s \
  CMD ["python", "-c", "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/readyz', timeout=3)"]
ENTRYPOINT ["portner"]
CMD ["serve", "--host", "0.0.0.0"]
