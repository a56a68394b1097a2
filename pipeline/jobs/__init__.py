"""A folder for each job, with its ``steps`` and its ``presentation``."""
