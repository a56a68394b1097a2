"""From stations to a map: select, fit, validate, and predict by tile."""
