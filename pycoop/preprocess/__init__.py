"""From scanners' intensities to log2 values: RMA, normexp and neqc. It knows arrays only."""
