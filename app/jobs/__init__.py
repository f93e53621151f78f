"""The two processes beside the API. Start at `scheduler` and `worker`.

The scheduler waits for `wakeups`, publishes updates, calls the `webhook`, and fetches data as
`periodic` jobs. The worker holds a run by `leases` and does the `training` on one of the
`executors`.
"""
