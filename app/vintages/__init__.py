"""Series, releases, and the data as it stood at any time."""
