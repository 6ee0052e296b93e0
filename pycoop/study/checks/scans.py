"""Arrays whose hybridisation or scan is poor, by what only the scanner's files show."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from pycoop._typing import Bools, Floats
from pycoop.messages import Note, listing
from pycoop.study.checks.advice import Advice
from pycoop.study.checks.finding import Finding, Result, leaving_out
from pycoop.study.checks.measures import Measures
from pycoop.study.checks.single_arrays import ROBUST_SDS, how_kept, robust_sd
from pycoop.study.study import Study

_NUSE_NOTED, _NUSE_POOR = 1.02, 1.05  # the second is the field's usual limit
_MOST_UNEVEN, _MOST_CV = 0.01, 0.08  # Agilent's own limits for one-colour arrays
_FEWEST_DETECTED = 0.5  # of the median array's probes; sound arrays can differ by a third


class _Flaw(NamedTuple):
    """`text` has a place for the arrays, each with its figure in `form`."""

    arrays: Bools
    figures: Floats
    form: str
    text: str
    warning: bool = True


def _flaws(figures: Mapping[str, Floats]) -> Iterator[_Flaw]:
    if (nuse := figures.get("nuse_median")) is not None:
        # Probes of one probeset that disagree on an array show its hybridisation, not biology.
        apart = nuse > max(np.median(nuse) + ROBUST_SDS * robust_sd(nuse), _NUSE_NOTED)
        by = "by the median NUSE: {}. "
        by += f"Above {_NUSE_POOR}, the hybridisation or the RNA is in doubt"
        yield _Flaw(nuse > _NUSE_POOR, nuse, ".3f", f"The probes fit poorly, {by}")
        less = f"The probes fit less well than on the other arrays, {by}"
        yield _Flaw(apart & (nuse <= _NUSE_POOR), nuse, ".3f", less, warning=False)
    if (found := figures.get("detected")) is not None:
        text = (
            f"Few probes are above the background on {{}}, where {np.median(found):.0%} is usual. "
            "The labelling or the hybridisation is in doubt"
        )
        yield _Flaw(found < _FEWEST_DETECTED * np.median(found), found, ".0%", text)
    if (grid := figures.get("good_grid")) is not None:
        text = "Feature Extraction found no good grid on {}, so values may be of the wrong features"
        yield _Flaw(grid == 0, grid, "", text)
    if (uneven := figures.get("uneven_features")) is not None:
        text = (
            f"More than Agilent's {_MOST_UNEVEN:.0%} of the features are uneven on {{}}, as under "
            "a bubble or a scratch"
        )
        yield _Flaw(uneven > _MOST_UNEVEN, uneven, ".1%", text)
    if (cv := figures.get("replicate_cv")) is not None:
        text = f"Replicate features vary by more than Agilent's {_MOST_CV:.0%} on {{}}"
        yield _Flaw(cv > _MOST_CV, cv, ".1%", text, warning=False)


def poor_scans(study: Study, _: Measures, advice: Advice) -> Iterator[Result]:
    for arrays, figures, form, text, warning in _flaws(study.raw.figures if study.raw else {}):
        if arrays.any():
            own = zip(study.samples[arrays], figures[arrays], strict=True)
            names = listing((name + f" ({value:{form}})" * bool(form) for name, value in own), 10)
            message = f"{text.format(names)}. {how_kept(arrays, advice)}"
            note = Note("outlier_array", message, int(arrays.sum()), warning)
            yield Finding(note, arrays, "poor hybridisations", suspect=leaving_out(arrays))
