"""Estimates and the indicator.

Start at `information_set`: a model and a vintage. `publishing` runs the update after each release,
`published` stores it, and `pending` marks releases applied. `answers` serves the results, and
`overview` lists the nowcasters.
"""
