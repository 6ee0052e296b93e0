"""Affymetrix scanner files and chip layouts."""
