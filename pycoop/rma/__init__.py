"""RMA: background, quantiles and median polish. It knows arrays only."""
