"""Made-up Agilent scans and Illumina tables, and their writers."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from tests.raw.chips import write_files


def _table(name, columns):
    """One of Feature Extraction's three."""
    frame = pd.DataFrame(columns)
    kinds = ({"f": "float", "i": "integer"}.get(dtype.kind, "text") for dtype in frame.dtypes)
    head = "\t".join(["TYPE", *kinds]) + "\r\n" + "\t".join([name, *frame]) + "\r\n"
    rows = frame.astype(str).to_numpy().tolist()
    return head + "".join("\t".join(["DATA", *row]) + "\r\n" for row in rows)


@dataclass
class Slide:
    """An Agilent design. Every tenth feature is a control, and the last ones repeat the first."""

    design: str = "012345"
    columns: int = 20
    rows: int = 40
    repeats: int = 60
    extra: dict = field(default_factory=dict)  # further columns, with one value each

    @property
    def probes(self):
        """Each feature's, from 0; -1 for a control."""
        used = np.arange(self.columns * self.rows) % 10 > 0
        return np.where(used, (used.cumsum() - 1) % (used.sum() - self.repeats), -1)

    def scan(self, seed, shift=0.0, barcode="251234510001_1_1", day="12-30-2015", **stats):
        """The first six probes, of three genes, are higher by `shift`."""
        fixed, rng, probes = np.random.default_rng(0), np.random.default_rng(seed + 1), self.probes
        levels = fixed.normal(5, 3, probes.max() + 1)
        levels[:6] = 9 + shift
        levels += rng.normal(0, 0.2, len(levels))
        signal = 2 ** (levels[probes] + rng.normal(0, 0.1, len(probes))) * (probes >= 0)
        signal *= rng.uniform(0.7, 1.4)
        background = rng.normal(30, 1.5, len(probes)).round()
        measured = (2 * (background + signal + rng.normal(15, 4, len(probes)))).round() / 2
        row, column = np.divmod(np.arange(len(probes)), self.columns)
        features = {
            "FeatureNum": np.arange(1, len(probes) + 1),
            "Row": row + 1,
            "Col": column + 1,
            "ControlType": -1 * (probes < 0),
            "ProbeName": [f"A_{probe}" if probe >= 0 else "3xSLv1" for probe in probes],
            "GeneName": [f"GENE{p // 2}" if p % 50 != 49 else f"A_{p}" for p in probes],
            "SystematicName": [f"NM_{p}" if p % 50 != 49 else f"A_{p}" for p in probes],
            "Description": [f'5\' "part" of gene {probe // 2}, mRNA' for probe in probes],
            "gMedianSignal": measured,
            "gBGMedianSignal": background,
            "gIsWellAboveBG": 1 * (signal > 10),
            **self.extra,
        }
        about = {
            "Protocol_Name": ["GE1_1100_Jul11"],
            "Scan_Date": f"{day} 12:01:34",
            "Grid_Name": f"{self.design}_D_F_20150519",
            "FeatureExtractor_Barcode": barcode,
        }
        usual = {"IsGoodGrid": 1, "AnyColorPrcntFeatNonUnifOL": 0.05, "gMedPrcntCVProcSignal": 5.5}
        stats = {"TotalNumFeatures": [len(probes)], "gNegCtrlSDevBGSubSig": 4.0, **usual, **stats}
        tables = {"FEPARAMS": about, "STATS": stats, "FEATURES": features}
        return "*\r\n".join(_table(*table) for table in tables.items()).encode()


def write_slides(folder, slide, count=12):
    """The options of a study whose odd arrays are tumours, on two slides."""
    scans = {
        f"GSM{i}_x.txt": slide.scan(i, 2 * (i % 2), f"25123451000{i // 6}_1_{i % 6}")
        for i in range(count)
    }
    sheet = "".join(f"GSM{i}\t{'tumor' if i % 2 else 'normal'}\n" for i in range(count))
    write_files(folder, {"sheet": f"sample\tclass\n{sheet}".encode()})
    return {"expr": write_files(folder / "scans", scans), "samples": folder / "sheet"}


def beads(arrays=4, probes=600, seed=0):
    """Illumina's signals and detection p-values. The first six probes are higher in odd arrays."""
    fixed, rng = np.random.default_rng(0), np.random.default_rng(seed + 1)
    levels = np.where(fixed.random(probes) < 0.5, -20, fixed.normal(7, 2.5, probes))[:, None]
    levels = levels + rng.normal(0, 0.2, (probes, arrays))
    levels[:6] = 9 + 2 * (np.arange(arrays) % 2) + rng.normal(0, 0.2, (6, arrays))
    floors = rng.uniform(90, 130, arrays)
    signals = (
        2**levels * rng.uniform(0.7, 1.4, arrays) + rng.normal(floors, 12, levels.shape)
    ).round(1)
    p_values = (rng.normal(floors, 12, (200, 1, arrays)) > signals).mean(axis=0)
    ids = pd.Index([f"ILMN_{1000 + i}" for i in range(probes)], name="ID_REF")
    names = [f"s{i}" for i in range(arrays)]
    return pd.DataFrame(signals, ids, names), pd.DataFrame(p_values, ids, names)


def interleaved(signals, p_values, signal="{}", detection="Detection Pval"):
    """One table, with those titles. `{}` is the array's name."""
    parts = [
        (table[n], title.format(n))
        for n in signals
        for table, title in ((signals, signal), (p_values, detection))
    ]
    return pd.concat([column.rename(title) for column, title in parts], axis=1)
