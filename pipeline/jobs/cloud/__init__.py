"""Radiation against cloud amount."""
