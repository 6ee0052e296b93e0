"""The pipeline's steps: files in, files out. `pycoop run` and the scripts in bin/ share them.

The steps of a run meet in one folder. Each reads the study and its predecessors' files from it.
"""
