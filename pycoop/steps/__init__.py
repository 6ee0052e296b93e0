"""Files in, files out: the commands, and in tasks/ the steps of the pipeline."""
