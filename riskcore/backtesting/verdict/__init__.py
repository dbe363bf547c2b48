"""One answer per level, its reasons, and one headline for the desk."""
