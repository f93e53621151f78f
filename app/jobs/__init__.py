"""The scheduler and the worker."""
