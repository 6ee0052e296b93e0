"""One quick pass over a text file, for its encoding and its size."""

from __future__ import annotations

import codecs
import re
from dataclasses import dataclass

from pycoop.io.text.source import Source
from pycoop.messages import Journal

_LONGEST_LINE = 64 << 20
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "cp949", "cp950", "gb18030"]


def _as_western(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


STRAY_BYTES = "pycoop-western"
codecs.register_error(STRAY_BYTES, _as_western)


@dataclass(frozen=True)
class Scan:
    """A text file's encoding, and its size in lines and in bytes."""

    encoding: str
    lines: int  # at most
    size: int


def scan_text(source: Source, journal: Journal) -> Scan:
    """It refuses binary data, damaged packing and files over the limits."""
    encoding = _wide_encoding(source)
    decoder = codecs.getincrementaldecoder(encoding or "utf-8")()
    valid, foreign = True, b""
    feeds = returns = size = since_break = 0
    for chunk in source.chunks():
        size += len(chunk)
        breaks = [chunk.count(mark) if mark in chunk else 0 for mark in (b"\n", b"\r")]
        feeds, returns = feeds + breaks[0], returns + breaks[1]
        since_break = 0 if any(breaks) else since_break + len(chunk)
        if since_break > _LONGEST_LINE:
            raise source.error(
                f"has a line over the limit of {_LONGEST_LINE >> 20} MB, so it is not a table.",
                "Check that it is the right file.",
            )
        source.check_shape(max(feeds, returns), 1)
        if not encoding and b"\0" in chunk:
            line = feeds - chunk.count(b"\n", chunk.index(b"\0")) + 1
            raise source.error(
                f"holds binary data{f' on line {line}' * (line > 1)}: it is damaged, or not a "
                "format that pycoop reads.",
                "Export the table as text or xlsx; summarise IDAT files first.",
            )
        if valid and (encoding or not chunk.isascii() or decoder.getstate()[0]):
            try:
                decoder.decode(chunk)
            except UnicodeDecodeError:
                valid = False
        if not valid and len(foreign) < 20_000 and not chunk.isascii():
            cells = re.split(rb"[\t\r\n,;]", chunk)
            foreign += b" ".join(dict.fromkeys(c for c in cells if not c.isascii())) + b" "
    if encoding and (not valid or decoder.getstate()[0]):
        raise source.error(f"is truncated or damaged {encoding.upper()} text.", "Save it again.")
    if not valid:
        encoding = _code_page(foreign, old_mac=feeds == 0)
        journal.warn(
            "encoding",
            f"{source.name} is not valid UTF-8 and was read as {encoding}, which gives "
            f"'{foreign[:40].decode(encoding, STRAY_BYTES).strip()}'. "
            "If that looks wrong, save the file as UTF-8.",
        )
    return Scan(encoding or "utf-8-sig", max(feeds, returns) + 1, size)


def _wide_encoding(source: Source) -> str | None:
    start = source.start()
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 50:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _code_page(foreign: bytes, *, old_mac: bool) -> str:
    """Detectors guess badly from a few accents, so they are asked only about other scripts."""
    western_utf8 = re.findall(
        rb"(?<![\x80-\xff])(?:[\xc2-\xc5][\x80-\xbf])+(?![\x80-\xff])", foreign
    )
    high = sum(byte > 0x7F for byte in foreign)
    if 4 * len(western_utf8) >= high:
        return "utf-8-sig"  # with stray bytes
    in_runs = sum(map(len, re.findall(rb"[\x80-\xff]{3,}", foreign)))
    kana = len(re.findall(rb"[\x81-\x83][\x40-\x7e]", foreign))  # two bytes, one of them ASCII
    if in_runs + 2 * kana > high / 2:
        from charset_normalizer import from_bytes

        if best := from_bytes(foreign, cp_isolation=_CODE_PAGES, threshold=0.5).best():
            return best.encoding
    if old_mac and re.search(rb"[\x80-\x9f]", foreign):
        return "mac_roman"
    return "cp1252"
