"""From bytes to rows: packing, encoding, separators, workbooks and numbers."""
