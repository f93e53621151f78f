"""The `d2fm` command."""

import os

# The matrices are so small that more threads only spin. This must be set before numpy loads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
