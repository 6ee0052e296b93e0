"""The whole job in memory. The command, the pipeline and the Python functions all run this."""
