"""What all routes share. Start at `dependencies`.

Around them stand `head`, `gate` (locked reads and rate limits), `response_cache` (ETags) and
`bodies` (sizes). `near_misses` refuses misspelt parameters, and `access` guards writes, by
`keyring` or else by `forwarding`. `problems` words errors, and `paging` and `as_csv` shape lists.
"""
