"""What is known of the market: instruments, calendars, closes, rates and actions, as of any date."""
