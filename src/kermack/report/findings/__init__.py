"""What a result says, decided once, for the terminal and the report to show."""
