# From the project's root: docker build -f deploy/Dockerfile -t ordstream .
FROM python:3.11-slim AS build
COPY . /source
RUN python -m venv /opt/ordstream && /opt/ordstream/bin/pip install --no-cache-dir "/source[cluster,schemas]"

FROM python:3.11-slim
RUN useradd --uid 10001 --user-group --create-home --home-dir /var/lib/ordstream ordstream \
    && install -d -o ordstream -g ordstream /var/cache/ordstream
COPY --from=build /opt/ordstream /opt/ordstream
ENV PATH="/opt/ordstream/bin:$PATH" NUMBA_CACHE_DIR=/var/cache/ordstream
USER 10001:10001
WORKDIR /var/lib/ordstream
# Compiles the kernels for this CPU. On another kind, a container compiles them again as it starts.
RUN ordstream send "henon:?samples=8000&rate=1000" --to - \
    | ordstream run - --measures all --baseline 6000 --notch 50 > /dev/null
EXPOSE 8765
ENTRYPOINT ["ordstream"]
CMD ["--help"]
