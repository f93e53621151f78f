"""The `d2fm` command."""
