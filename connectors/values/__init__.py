"""What one cell or field holds: a number, a date, a time of day, text or nothing."""
