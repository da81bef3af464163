FROM python:3.11-slim AS build
RUN python -m venv --without-pip /opt/dendrocut
WORKDIR /source
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY core core
COPY workers workers
COPY client client
COPY service service
RUN pip --python /opt/dendrocut/bin/python install --no-cache-dir -c constraints.txt .

FROM python:3.11-slim
RUN useradd --uid 10001 --create-home dendrocut \
    && install -d -o dendrocut -g dendrocut /data /cache
COPY --from=build /opt/dendrocut /opt/dendrocut
# Kernels are compiled for the CPU that runs them, so they go in a volume and not in the image.
# So does the text model, which is downloaded when it is first needed.
ENV PATH=/opt/dendrocut/bin:$PATH \
    DENDROCUT_DATA_DIR=/data \
    NUMBA_CACHE_DIR=/cache \
    HF_HOME=/cache/huggingface
USER 10001
VOLUME ["/data", "/cache"]
EXPOSE 8000
HEALTHCHECK --interval=15s --timeout=5s --start-period=60s \
    CMD ["python", "-c", "import http.client, sys; api = http.client.HTTPConnection('127.0.0.1', 8000); api.request('GET', '/healthz'); sys.exit(api.getresponse().status != 200)"]
ENTRYPOINT ["dendrocut"]
CMD ["serve", "--host", "0.0.0.0"]
