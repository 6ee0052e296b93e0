"""A small oblong chip, and writers of its scans and its layout in every form."""

import gzip
import io
import struct
import tarfile
from dataclasses import dataclass
from itertools import cycle

import numpy as np


def counted(content, order="<"):
    return struct.pack(f"{order}i", len(content)) + content


def wide(text):
    return struct.pack(">i", len(text)) + text.encode("utf-16-be")


def packed_tar(files, mode="w"):
    content = io.BytesIO()
    with tarfile.open(fileobj=content, mode=mode) as archive:
        for name, data in files.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(data)
            archive.addfile(entry, io.BytesIO(data))
    return content.getvalue()


@dataclass
class Chip:
    name: str
    columns: int
    rows: int
    probesets: dict  # each one's perfect-match cells; a mismatch is the cell after one

    @classmethod
    def of(cls, name="Toy_U1", columns=60, rows=34, sets=80):
        cells = 2 * np.random.default_rng(0).permutation(columns * rows // 2)
        ends = np.cumsum(np.resize([11, 8, 4, 16], sets))
        parts = np.split(cells, ends)[:sets]
        return cls(name, columns, rows, {f"{100 + i}_at": part for i, part in enumerate(parts)})

    def intensities(self, seed, shift=0.0):
        """The first three probesets are higher by `shift`."""
        fixed, rng = np.random.default_rng(0), np.random.default_rng(seed + 1)
        values = np.full(self.columns * self.rows, 3.0)
        for number, cells in enumerate(self.probesets.values()):
            level = fixed.uniform(3, 11) + rng.normal(0, 0.2) + shift * (number < 3)
            values[cells] = level + fixed.normal(0, 0.7, len(cells))
        signal = 2 ** (values + rng.normal(0, 0.1, len(values)))
        return np.round(2 * (signal + rng.normal(80, 8, len(values)))) / 2

    def _header(self, day):
        scan = f"[1..9]  a:CLS=1 2.0 {day} 10:00:00 \x14 \x14 {self.name}.1sq \x14"
        corners = "".join(f"GridCorner{corner}=1 1\n" for corner in ("UL", "UR", "LR", "LL"))
        algorithm = "Algorithm=Percentile\nAlgorithmParameters=Percentile:75\n"
        return f"Cols={self.columns}\nRows={self.rows}\n{corners}DatHeader={scan}\n{algorithm}"

    def text_cel(self, values, day="08/16/01"):
        lines = [
            f"{cell % self.columns:3}\t{cell // self.columns:3}\t{value:.1f}\t1.0\t 25\n"
            for cell, value in enumerate(values)
        ]
        return (
            (
                f"[CEL]\nVersion=3\n\n[HEADER]\n{self._header(day)}\n[INTENSITY]\n"
                f"NumberCells={len(values)}\nCellHeader=X\tY\tMEAN\tSTDV\tNPIXELS\n{''.join(lines)}\n"
                "[MASKS]\nNumberCells=0\nCellHeader=X\tY\n"
            )
            .replace("\n", "\r\n")
            .encode()
        )

    def binary_cel(self, values, day="08/16/01"):
        cells = np.zeros(len(values), "<f4,<f4,<i2")
        cells["f0"] = values
        texts = counted(self._header(day).encode()) + counted(b"Percentile") + counted(b"75")
        sizes = struct.pack("<5i", 64, 4, self.rows, self.columns, len(values))
        return sizes + texts + struct.pack("<4i", 2, 0, 0, 0) + cells.tobytes()

    def console_cel(self, values, day="2001-08-16"):
        def header(kind, parents, **about):
            items = b"".join(
                wide(f"affymetrix-{name}".replace("_", "-")) + counted(value, ">") + wide("")
                for name, value in about.items()
            )
            names = counted(kind, ">") + counted(b"id", ">") + wide("") + wide("en-US")
            return names + struct.pack(">i", len(about)) + items + struct.pack(">i", parents)

        top = header(
            b"affymetrix-calvin-intensity",
            1,
            array_type=f"{self.name}\0\0".encode("utf-16-be"),
            cel_cols=struct.pack(">i12x", self.columns),
            cel_rows=struct.pack(">i12x", self.rows),
        ) + header(b"scan", 0, scan_date=f"{day}T10:00:00Z".encode("utf-16-be"))
        group = 10 + len(top)
        about = wide("Intensity") + struct.pack(">ii", 0, 1) + wide("Intensity")
        about += struct.pack(">bii", 6, 4, len(values))
        first = group + 16 + 8 + len(about)
        return (
            struct.pack(">BBiI", 59, 1, 1, group)
            + top
            + struct.pack(">IIii", 0, group + 16, 1, 0)
            + struct.pack(">II", first, first + 4 * len(values))
            + about
            + values.astype(">f4").tobytes()
        )

    def _pairs(self, cells):
        return [
            (cell % self.columns, cell // self.columns, bases)
            for match, (probe, target) in zip(cells, cycle(["TA", "GC", "CG", "AT"]))
            for cell, bases in ((match + 1, 2 * target), (match, probe + target))
        ]

    def text_cdf(self):
        text = f"[CDF]\nVersion=GC3.0\n\n[Chip]\nName={self.name}\nRows={self.rows}\n"
        count = len(self.probesets)
        text += f"Cols={self.columns}\nNumberOfUnits={count}\nMaxUnit={count}\nNumQCUnits=0\n"
        text += "ChipReference=\n"
        titles = "X Y PROBE FEAT QUAL EXPOS POS CBASE PBASE TBASE ATOM INDEX CODONIND CODON"
        titles += " REGIONTYPE REGION"
        for unit, (name, cells) in enumerate(self.probesets.items(), 1):
            sizes = f"NumAtoms={len(cells)}\nNumCells={2 * len(cells)}\n"
            text += f"\n[Unit{unit}]\nName=NONE\nDirection=1\n{sizes}UnitNumber={unit}\n"
            text += f"UnitType=3\nNumberBlocks=1\n\n[Unit{unit}_Block1]\nName={name}\n"
            text += f"BlockNumber=1\n{sizes}StartPosition=0\nStopPosition={len(cells) - 1}\n"
            text += "CellHeader=" + titles.replace(" ", "\t") + "\n"
            for i, (x, y, (probe, target)) in enumerate(self._pairs(cells)):
                place = f"{x} {y} N control {name} {i // 2} 13 {target} {probe} {target} {i // 2}"
                text += f"Cell{i + 1}={place} {x + self.columns * y} -1 -1 99 \n".replace(" ", "\t")
        return text.encode()

    def binary_cdf(self):
        count = len(self.probesets)
        top = struct.pack("<iiHHiii", 67, 1, self.columns, self.rows, count, 0, 0)
        top += b"".join(struct.pack("64s", name.encode()) for name in self.probesets)
        units = [
            struct.pack("<HBiiiiB", 1, 1, len(cells), 1, 2 * len(cells), 0, 2)
            + struct.pack("<iiBBii64s", len(cells), 2 * len(cells), 2, 1, 0, 0, name.encode())
            + b"".join(
                struct.pack("<iHHi2s", 0, x, y, 0, bases.encode())
                for x, y, bases in self._pairs(cells)
            )
            for name, cells in self.probesets.items()
        ]
        places = len(top) + 4 * count + np.cumsum([0, *map(len, units[:-1])])
        return top + places.astype("<i4").tobytes() + b"".join(units)

    def r_data(self, name="toyu1cdf"):
        def ints(*values):
            return struct.pack(f">{len(values)}i", *values)

        def tagged(tag, value):
            return ints(0x402, 1, 9) + counted(tag.encode(), ">") + value

        def matrix(cells):
            numbers = np.append(cells + 1, np.full(len(cells), np.nan)).astype(">f8").tobytes()
            shape = tagged("dim", ints(13, 2, len(cells), 2)) + ints(254)
            return ints(0x20E, 2 * len(cells)) + numbers + shape

        frame = b"".join(tagged(n, matrix(cells)) for n, cells in self.probesets.items())
        environment = ints(4, 0, 242) + frame + ints(254, 254, 254)
        return b"RDX2\nX\n" + ints(2, 0, 0) + tagged(name, environment) + ints(254)

    def r_package(self, name="toyu1cdf"):
        files = {f"{name}/data/{name}.rda": gzip.compress(self.r_data(name))}
        return packed_tar(files | {f"{name}/R/zzz.R": b"stop('never run')"}, "w:gz")

    def library(self, *, listed=False, split=False):
        """`listed` places the probes by a table; `split` makes each probeset two, and an MPS."""
        count = self.columns * self.rows
        ids = np.random.default_rng(0).permutation(count) + 1 if listed else np.arange(count) + 1
        pgf = f"#%pgf_format_version=1.0\n#%chip_type={self.name}\n#%header0=probeset_id\ttype"
        pgf += "\tprobeset_name\n#%header1=\tatom_id\n#%header2=\t\tprobe_id\ttype\n"
        mps = "#%chip_type=x\nprobeset_id\ttranscript_cluster_id\tprobeset_list\tprobe_count\n"
        for number, (name, cells) in enumerate(self.probesets.items()):
            for half, part in enumerate(np.array_split(cells, 1 + split)):
                pgf += f"{2 * number + half}\tmain\t{name}\n"
                pgf += "".join(f"\t1\n\t\t{ids[c]}\tpm:st\n\t\t{ids[c + 1]}\tmm:st\n" for c in part)
            mps += f"{name}\t{name}\t{2 * number} {2 * number + 1} \t{len(cells)}\n"
        clf = f"#%clf_format_version=1.0\n#%rows={self.rows}\n#%cols={self.columns}\n"
        clf += "" if listed else "#%sequential=1\n#%order=col_major\n"
        clf += "#%header0=probe_id\tx\ty\n" + listed * "".join(
            f"{probe}\t{cell % self.columns}\t{cell // self.columns}\n"
            for cell, probe in enumerate(ids)
        )
        files = {"toy.pgf": pgf, "toy.clf": clf} | ({"toy.mps": mps} if split else {})
        return {name: text.encode() for name, text in files.items()}


def write_files(folder, files):
    folder.mkdir(exist_ok=True)
    for name, content in files.items():
        (folder / name).write_bytes(content)
    return folder


def write_study(folder, chip, count=12, seed=0):
    """The options of a study whose odd arrays are tumours."""
    scans = {
        f"GSM{i}_x.CEL": chip.binary_cel(chip.intensities(100 * seed + i, 2 * (i % 2)))
        for i in range(count)
    }
    sheet = "".join(f"GSM{i}\t{'tumor' if i % 2 else 'normal'}\n" for i in range(count))
    write_files(folder, {"chip.cdf": chip.text_cdf(), "sheet": f"sample\tclass\n{sheet}".encode()})
    cels = write_files(folder / "cels", scans)
    return {"expr": cels, "layout": folder / "chip.cdf", "samples": folder / "sheet"}
