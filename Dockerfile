FROM python:3.11-slim AS build
WORKDIR /source
RUN python -m venv /opt/capwatch
COPY pyproject.toml requirements.lock README.md ./
COPY events events
COPY tariff tariff
COPY projections projections
COPY services services
# As a constraint, the lock file pins what the service needs and leaves out what only the tests need.
RUN /opt/capwatch/bin/pip install --no-cache-dir --constraint requirements.lock .

FROM python:3.11-slim
COPY --from=build /opt/capwatch /opt/capwatch
RUN useradd --create-home --uid 10001 capwatch
USER 10001
WORKDIR /home/capwatch
ENV PATH=/opt/capwatch/bin:$PATH
ENTRYPOINT ["capwatch"]
CMD ["worker", "--strict-topics", "--host", "0.0.0.0", "--port", "9464"]
