"""Stations, and their records."""
