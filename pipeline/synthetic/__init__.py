"""A seeded synthetic island, for the demo and the tests."""
