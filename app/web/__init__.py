"""What all routes share. Start at `dependencies`.

Around them stand `escaped_paths` (slashes in ids), `head`, `gate` (locked reads and rate limits),
`preconditions` (If-Match), `response_cache` (ETags) and `bodies` (sizes). `near_misses` refuses
misspelt parameters, and `unsupported_parameters` those that must not be ignored. `access` guards
writes, by `keyring` or else by `forwarding`. `problems` words errors, and `paging` and `as_csv`
shape lists.
"""
