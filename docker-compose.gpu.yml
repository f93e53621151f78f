# Train on an NVIDIA GPU: docker compose -f docker-compose.yml -f docker-compose.gpu.yml up --build
services:
  worker:
    build:
      context: .
      args:
        TORCH_BUILD: ${TORCH_BUILD:-cu130}
    environment:
      D2FM_DEVICE: cuda
    deploy:
      resources:
        reservations:
          devices:
            - driver: nvidia
              count: 1
              capabilities: [gpu]
