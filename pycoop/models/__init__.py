"""Estimators, model selection, ordinal coding and diagnostics, on top of the solver."""
