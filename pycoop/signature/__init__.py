"""Learning a signature from some samples, and applying it to others. No file access."""
