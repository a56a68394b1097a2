"""Terrain factors."""
