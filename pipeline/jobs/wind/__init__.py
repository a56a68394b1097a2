"""Mean wind speed."""
