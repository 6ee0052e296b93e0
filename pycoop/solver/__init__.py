"""Penalties, losses and the compiled path solver. Knows arrays only."""
