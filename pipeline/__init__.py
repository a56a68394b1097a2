"""Everything that touches a file, a CRS or a person. Internal: import ``kazehi`` instead."""
