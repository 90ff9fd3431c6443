"""From a file's bytes to its text."""

import codecs
import re

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [f"cp{page}" for page in (*range(1250, 1259), 850, 866, 874, 932, 949, 950)]
_CODE_PAGES += ["gb18030", "euc_jp", "koi8_r", "mac_roman"]
_SAMPLE = 2**20


def decode(data: bytes, encoding: str | None, notes: list[str]) -> tuple[str, str]:
    """The text, and the name of its encoding."""
    encoding = encoding or _marked(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeError as error:
        if encoding:
            raise ValueError(
                f"the file is not valid {encoding} ({error}): it is cut short, or needs another "
                "--encoding"
            ) from None
        text, encoding = _guess(data)
        notes.append(
            f"The file is not plain UTF-8, so its encoding is a guess: {encoding}. If names look "
            "wrong, give --encoding."
        )
    head = text[:4096]
    if len(re.findall(r"[\x01-\x08\x0e-\x19]", head)) > 2 + len(head) // 50:
        raise ValueError("the file is not a table: give CSV, TSV, xlsx or Parquet, or gzip of one")
    return text.removeprefix("\ufeff"), encoding or "utf-8"


def _marked(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 16:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _guess(data: bytes) -> tuple[str, str]:
    text = data.decode("utf-8", "surrogateescape")
    stray = re.compile("[\udc80-\udcff]")
    start = max(0, next(stray.finditer(text)).start() - _SAMPLE // 2)
    window = text[start : start + _SAMPLE]
    if len(re.findall("[^\0-\x7f]", window)) >= 2 * len(stray.findall(window)):
        mended = stray.sub(lambda byte: _western(bytes([ord(byte[0]) - 0xDC00])), text)
        return mended, "utf-8 with stray cp1252 bytes"

    # Statistics on a few accents among digits are unreliable, so detection sees only the words,
    # and lone accents in Latin words get the commonest code page.
    sample = window.encode("utf-8", "surrogateescape")
    cells = dict.fromkeys(cell for cell in re.split(rb"[,;\t\r\n]", sample) if not cell.isascii())
    words = b" ".join(cells)
    runs = re.findall(rb"[\x80-\xff]+", words)
    latin = sum(len(run) > 2 for run in runs) <= len(runs) / 10
    if not latin or re.search(rb"[\x81\x8d\x8f\x90\x9d]|[a-z][\xb3\xb9][a-z]", words):
        from charset_normalizer import from_bytes

        matches = [match.encoding for match in from_bytes(words, cp_isolation=_CODE_PAGES)]
        for encoding in matches:
            try:
                return data.decode(encoding), encoding
            except UnicodeError:
                continue
    return _western(data), "cp1252"


def _western(data: bytes) -> str:
    return data.decode("cp1252", "backslashreplace")  # Distinct names stay distinct.
