"""Station values and factors in, predictions out."""
