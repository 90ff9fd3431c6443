"""The one line that tells a user why nothing seems to happen."""

import contextlib
import sys

given = False


def say_compiling() -> None:
    global given
    if not given:
        given = True
        with contextlib.suppress(
            AttributeError, OSError, ValueError
        ):  # No stream, or a closed one.
            sys.stderr.write("nvgym: compiling for this machine, which can take up to a minute.\n")
            sys.stderr.flush()
