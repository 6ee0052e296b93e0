"""The methods that a run can fit. Everything else learns of them from here."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Method:
    """`cited` is how a methods paragraph names it, with works that report/methods.py lists."""

    penalty: str
    title: str
    cited: str
    whole_genes: bool = True  # else it sees the top probes alone
    ridge: bool = False  # whether --ridge applies

    @property
    def grouped(self) -> bool:
        return self.penalty != "lasso"


METHODS = {
    "probes": Method(
        "lasso",
        "Lasso on top probes",
        "the Lasso (Tibshirani, 1996) on the top probes alone",
        whole_genes=False,
    ),
    "lasso": Method("lasso", "Lasso", "the Lasso (Tibshirani, 1996)"),
    "group": Method("group", "Group Lasso", "the group Lasso (Yuan and Lin, 2006)"),
    "sparse_group": Method(
        "sparse_group",
        "Sparse group Lasso",
        "the sparse group Lasso with equal shares (Simon et al., 2013)",
    ),
    "coop": Method("coop", "Cooperative Lasso", "the cooperative Lasso (Chiquet et al., 2012)"),
    "elastic_coop": Method(
        "coop",
        "Elastic cooperative Lasso",
        "the cooperative Lasso with a ridge term (Zou and Hastie, 2005)",
        ridge=True,
    ),
}
# Fixed in advance: choosing either by its score would make that score optimistic.
SHORT_LIST, PREDICTOR = "coop", "elastic_coop"
