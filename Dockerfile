# The image for amd64 and arm64. Home Assistant builds its add-on from this file too: see docs/install.md.
FROM debian:trixie-slim

RUN apt-get update -qq \
    && apt-get install -qq --no-install-recommends ca-certificates python3-venv tzdata \
    && rm -rf /var/lib/apt/lists/*

COPY pyproject.toml README.md LICENSE /src/
COPY edge_ocr /src/edge_ocr
RUN python3 -m venv /opt/edge-ocr \
    && /opt/edge-ocr/bin/pip install --quiet --no-cache-dir --prefer-binary "/src[web,mqtt]" \
    && ln -s /opt/edge-ocr/bin/edge-ocr /usr/local/bin/edge-ocr \
    && rm -rf /src \
    && mkdir /config

ENV LANG=C.UTF-8 ORT_DISABLE_TELEMETRY=1 XDG_STATE_HOME=/config
EXPOSE 8099
ENTRYPOINT ["edge-ocr"]
CMD ["watch", "--config", "/config/config.toml", "--web", "0.0.0.0:8099", "--quiet"]
