"""The ways data comes in: JSON releases and files."""
