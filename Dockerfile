# An image in which no program compiles anything. In a clone: docker build -t hmmer-mpi .
FROM python:3.12-slim AS wheel
COPY . /source
WORKDIR /source
RUN pip install --no-cache-dir build --editable .
# By default the kernels of every instruction-set level. docs/install.md says when to name fewer.
ARG LEVELS=""
RUN python tools/build_wheel.py $LEVELS --outdir /wheels

FROM python:3.12-slim
RUN --mount=type=bind,from=wheel,source=/wheels,target=/wheels pip install --no-cache-dir /wheels/*.whl
# The original names, such as hmmsearch.
RUN hmmer-mpi link /usr/local/bin
