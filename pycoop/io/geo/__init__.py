"""Downloads from NCBI's Gene Expression Omnibus, and their cache."""
