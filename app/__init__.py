"""The d2fm service. Internal: its public surface is HTTP, the command line and the file formats."""

import os

# The model's matrices are too small to gain from threads, and several processes share the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
