"""What all routes share: errors, access, paging, CSV and caching."""
