FROM python:3.12-slim AS build
# PyTorch's own index: its CPU build by default, and a CUDA build for the GPU worker.
ARG TORCH_BUILD=cpu
ENV PIP_NO_CACHE_DIR=1 PATH=/opt/d2fm/bin:$PATH
WORKDIR /source
COPY requirements.lock ./
RUN python -m venv /opt/d2fm \
    && pip install --index-url "https://download.pytorch.org/whl/${TORCH_BUILD}" \
        "$(grep '^torch==' requirements.lock)"
COPY . .
RUN pip install --constraint requirements.lock ".[dask]"

FROM python:3.12-slim
RUN useradd --create-home --uid 10001 d2fm
COPY --from=build /opt/d2fm /opt/d2fm
ENV PATH=/opt/d2fm/bin:$PATH PYTHONUNBUFFERED=1
# On a GPU, torch would run some products on Triton kernels, which need a C compiler.
ENV TORCH_DISABLE_NATIVE_JIT=1
USER 10001
WORKDIR /home/d2fm
EXPOSE 8000
ENTRYPOINT ["d2fm"]
CMD ["serve", "--host", "0.0.0.0"]
