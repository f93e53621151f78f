"""The store: series, releases, and the data as of any time.

`ingestion` stores a `submission` after the checks of `consistency`, as one of the `statements` for
each series. `queries` gives any vintage back, in the `scope` of a nowcaster: `cache` keeps what
was read, and `replay` fetches what is new. `retracted_spans` says when retracted values counted.
`one_offs` takes out what people have set aside. Start at `tables`.
"""
