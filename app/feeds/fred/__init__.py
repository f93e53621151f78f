"""Connectors to the St. Louis Fed. Each is off until it is configured."""
