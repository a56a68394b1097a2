"""The hours of sun that the horizon allows, and the sky in view."""
