"""Radiation from weather phrases."""
