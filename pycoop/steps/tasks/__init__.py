"""The pipeline's steps, each run in the folder of its Nextflow task by a script in bin/."""
