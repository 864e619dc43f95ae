"""Space, and the ocean given on it."""
