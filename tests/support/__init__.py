"""What the tests and the benchmarks share: clients, processes, servers and simulated data."""
