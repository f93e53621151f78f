"""Alembic migrations. `d2fm migrate` runs them."""
