#!/usr/bin/env python3
"""pycoop_step.py VERSION STEP [flags]: runs one step of the pipeline in a task's folder.

This file comes from the checkout, and pycoop from the image or the environment. So it first sees
that the two belong together, and uses nothing of pycoop until then.
"""

import sys
from pathlib import Path

wanted, *words = sys.argv[1:]
try:
    from pycoop import __version__
except ImportError:
    Path("refusal.txt").write_text(
        "pycoop is not installed where the tasks run. Activate its environment (source "
        ".venv/bin/activate), or use a container profile."
    )
    sys.exit()
if __version__ != wanted:
    Path("refusal.txt").write_text(
        f"The pipeline is version {wanted}, but its tasks found pycoop {__version__}. Build the "
        "image from this checkout (make image), or install pycoop from it again."
    )
    sys.exit()

from pycoop.console import tune_memory  # noqa: E402

tune_memory()

from pycoop.steps.task import run_task  # noqa: E402

sys.exit(run_task(words))
