"""From a file's bytes to its text."""

import json
import re

import chardetng_py
import numpy as np
import webencodings

_SAMPLE_BYTES = 2**16  # The detector reads only 7 MB a second.
_HEAD = 4096  # Characters, which are enough to tell text from other data.


def decode(data: bytes, encoding: str | None, notes: list[str]) -> tuple[str, str]:
    """Return the text, and the name of its encoding, which is detected unless it is given."""
    wide_form = json.detect_encoding(data)  # It tells the forms of Unicode, with a mark or without.
    if encoding is None and wide_form.startswith(("utf-16", "utf-32")):
        encoding = wide_form
    if encoding is None:
        text, encoding = _decode_detected(data, notes)
    else:
        text = _decode_as(data, encoding)
    _check_is_text(text)
    if "\0" in text:
        text = text.replace("\0", "")
    return text.removeprefix("\ufeff"), encoding


def _decode_as(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeError as error:
        raise ValueError(
            f"the file is not valid {encoding} ({error}): it is cut short, or needs another "
            "--encoding"
        ) from None


def _decode_detected(data: bytes, notes: list[str]) -> tuple[str, str]:
    # Without a Western domain, the detector takes "£" for "Ł".
    guess = chardetng_py.detect(_sample(data), allow_utf8=True, tld=b"uk")
    # A byte that does not fit is spelled out, as \xe9, so that distinct names stay distinct.
    text, encoding = webencodings.decode(data, guess, errors="backslashreplace")
    name = encoding.codec_info.name

    has_misfits = "\\" in text and text.count("\\") > data.count(b"\\")
    if has_misfits or not name.startswith("utf"):
        notes.append(
            f"The file is not plain UTF-8, so its encoding is a guess: {name}. If names look "
            "wrong, give --encoding."
        )
    return text, name


def _sample(data: bytes) -> bytes:
    """Some whole lines, from the first that is not ASCII and so says anything of the encoding."""
    if data.isascii():
        return b""
    first = int(np.argmax(np.frombuffer(data, np.uint8) > 127))
    start = data.rfind(b"\n", 0, first) + 1
    stop = data.find(b"\n", first + _SAMPLE_BYTES)
    if stop < 0:
        return data[start:]
    return data[start:stop]


def _check_is_text(text: str) -> None:
    """Refuse binary data, and wide characters that were read as narrow ones."""
    head = text[:_HEAD]
    controls = re.findall(r"[\x01-\x08\x0e-\x19]", head)
    is_binary = len(controls) > 2 + len(head) // 50
    # Between plain ASCII letters, NULs are only padding.
    is_wide = 4 * head.count("\0") > len(head) and re.search(r"[^\0\t\n\r -~]", text)
    if is_binary or is_wide:
        raise ValueError(
            "the file is not a table: give CSV, TSV, xlsx or Parquet, or gzip of one. If it is "
            "text, name its encoding, such as --encoding utf-16-le or --encoding utf-32"
        )
