"""From stored results to what people look at. A run and ``kazehi redraw`` both come this way."""
