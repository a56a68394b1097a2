"""Any table file as rows under canonical columns."""
