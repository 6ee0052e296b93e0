"""Users' files in, result files out. One format a module."""
