# From the repository's root: docker build -f deploy/Dockerfile .
FROM python:3.11.17-slim-bookworm AS base

FROM base AS build
WORKDIR /source
COPY . .
RUN python -m venv /opt/fso-twin \
    && /opt/fso-twin/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM base
# A new volume takes its owner from the folder that it is mounted on.
RUN useradd --uid 10001 --user-group --no-create-home twin \
    && install --directory --owner twin --group twin /var/lib/fso-twin
COPY --from=build /opt/fso-twin /opt/fso-twin
ENV PATH=/opt/fso-twin/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    FSO_TWIN_HOST=0.0.0.0 \
    FSO_TWIN_DATA_DIR=/var/lib/fso-twin
USER 10001:10001
WORKDIR /srv/fso-twin
EXPOSE 8765
ENTRYPOINT ["fso-twin"]
CMD ["run"]
