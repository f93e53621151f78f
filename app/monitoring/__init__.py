"""What an operator sees: health, a log line for each request, and metrics."""
