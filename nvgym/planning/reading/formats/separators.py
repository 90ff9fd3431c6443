"""What separates the cells of a text file, as CleverCSV finds it from the first lines."""

import re
from collections import Counter

from nvgym.planning.reading.options import Options

SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
NO_SEPARATOR = "\x1f"  # No file holds it.
_NUMBER_WITH_COMMA = re.compile(r"-?(?:\d{1,3}(?:,\d{3})+(?:\.\d+)?|[\d.]+,\d+)")
_SAMPLE_LINES = 100
_SNIFFED_CHARACTERS = 2**14


def _first_lines(text: str) -> list[str]:
    """The first lines that hold anything."""
    lines = []
    for match in re.finditer(r"\S.*", text):
        start = text.rfind("\n", 0, match.start()) + 1
        lines.append(text[start : match.end()])
        if len(lines) == _SAMPLE_LINES:
            break
    return lines


def find_delimiter(text: str, options: Options) -> str:
    """Return the separator, or `NO_SEPARATOR` if the text has a single column."""
    # It is slow to import, and workbooks and data frames do without it.
    from clevercsv.consistency import ConsistencyDetector
    from clevercsv.dialect import SimpleDialect

    lines = _first_lines(text)
    sample = "\n".join(lines)[:_SNIFFED_CHARACTERS]
    dialects = [SimpleDialect(mark, '"', "") for mark in (*SEPARATORS, NO_SEPARATOR)]
    scores = ConsistencyDetector(skip=False).compute_consistency_scores(sample, dialects)
    # Of equals the first wins. Commas come late, since names and numbers hold them too.
    best = max(dialects, key=lambda dialect: scores[dialect].Q or 0)
    if best.delimiter == "," and _is_bare_column(lines, options):
        return NO_SEPARATOR
    return str(best.delimiter)


def _is_bare_column(lines: list[str], options: Options) -> bool:
    """Whether this is one column of sales, whose only commas are in its numbers or its title."""
    with_comma = [line.strip() for line in lines if "," in line]
    if all(_NUMBER_WITH_COMMA.fullmatch(line) for line in with_comma):
        return len(with_comma) < len(lines) or options.decimal is not None
    whole_numbers = sum(line.strip().isdigit() for line in lines)
    return whole_numbers > len(with_comma) and not any(line[0].isdigit() for line in with_comma)


def usual_width_of(text: str, delimiter: str) -> int:
    """Return the number of fields that most of the first lines have."""
    unquoted = (re.sub(r'"[^"]*"', "", line) for line in _first_lines(text))
    widths = Counter(line.count(delimiter) + 1 for line in unquoted)
    return max(widths, key=widths.__getitem__, default=1)
