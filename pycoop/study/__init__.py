"""A study in memory: its classes, covariates and values, and the checks of them."""
