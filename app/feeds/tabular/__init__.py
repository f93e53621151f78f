"""From bytes to tables of dates and numbers, however they were saved."""
