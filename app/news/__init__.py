"""Why estimates moved and what would move them: news, scenarios, the calendar and the factors."""
