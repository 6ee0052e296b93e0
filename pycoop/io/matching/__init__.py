"""Which column is the id, the gene or the class: the one place that guesses."""
