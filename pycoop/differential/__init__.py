"""Linear models of the probes, and the tests that rank them."""
