"""How far to trust a signature: resamples, scores with their intervals, and the verdict."""
