"""Copyright notices in the comments of OBJ and PLY files."""

import re
from collections.abc import Iterable

NOTICE = re.compile(r"copyright|licen[cs]e|©|\bCC[- ](BY|0)", re.IGNORECASE)
LABEL = "Copyright: "


def notices_in(comments: Iterable[str]) -> list[str]:
    return [comment.strip().removeprefix(LABEL) for comment in comments if NOTICE.search(comment)]


def as_comments(credit: str) -> list[str]:
    return [line if NOTICE.search(line) else LABEL + line for line in credit.splitlines() if line.strip()]
