"""Days with solar radiation above thresholds."""
