"""Checks an installation of pycoop from outside the checkout."""

import subprocess

from tests.support import QUICK, Toy, flags, table


def assert_works(prefix, folder):
    bare = {"PATH": "/usr/bin:/bin", "HOME": str(folder / "no-home")}
    for words in (
        ["example", *flags(QUICK)],
        ["run", *flags(Toy.of().write(folder) | QUICK), "--outdir", "toy"],
    ):
        subprocess.run([prefix / "bin/pycoop", *words], cwd=folder, env=bare, check=True)
    assert (
        table(folder / "results", "genes", method="coop", gene="ABL1")["coherence"].item() == "up"
    )
    assert (folder / "toy/report.html").exists()
    assert not (folder / "no-home").exists()
