"""Any value measured at stations."""
