"""The forms that files come in, each recognised from its content."""
