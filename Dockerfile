# Any image with Python 3.11 or later, its venv module and CA certificates will do.
ARG BASE_IMAGE=python:3.13-slim

FROM ${BASE_IMAGE} AS build
ENV PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1
WORKDIR /source
# The libraries are installed first, for an empty package, so that a change to the source does not fetch them again.
COPY pyproject.toml constraints.txt LICENSE ./
RUN mkdir controller policies && touch README.md controller/__init__.py policies/__init__.py \
    && python3 -m venv /opt/queuescaler \
    && /opt/queuescaler/bin/pip install --constraint constraints.txt ".[sources]"
COPY README.md ./
COPY controller controller
COPY policies policies
RUN /opt/queuescaler/bin/pip install --no-deps --force-reinstall . \
    && /opt/queuescaler/bin/pip uninstall --yes pip setuptools
# Process 1 loses a SIGTERM that comes before it has a handler, unless the signal is blocked. BusyBox's env cannot block it.
RUN if env --block-signal=TERM true; then \
      sed -i '1s|^#!|#!/usr/bin/env -S --block-signal=TERM |' /opt/queuescaler/bin/queuescaler; \
    fi

FROM ${BASE_IMAGE}
LABEL org.opencontainers.image.title="QueueScaler" \
      org.opencontainers.image.description="A Kubernetes operator that scales queue workers" \
      org.opencontainers.image.licenses="MIT"
COPY --from=build /opt/queuescaler /opt/queuescaler
ENV PATH=/opt/queuescaler/bin:/usr/local/bin:/usr/bin:/bin HOME=/tmp PYTHONUNBUFFERED=1
# A number, so that the kubelet can check runAsNonRoot.
USER 65532:65532
EXPOSE 8080
ENTRYPOINT ["queuescaler"]
CMD ["run", "--address=0.0.0.0"]
