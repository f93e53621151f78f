"""`make bench`: d2fm beside its peers, in one run. See docs/speed.md."""
