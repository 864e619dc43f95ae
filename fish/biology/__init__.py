"""What one fish does, as short functions that follow the papers."""
