"""The example study. It is installed as `pycoop.example`; CREDITS.md names its sources."""
