"""Tells text for people from a table, even a broken one."""

import re

from gmc_cli.formats.recording import Prose, ReadOptions

# Three words in a row, or a phrase in a script that has no spaces.
_PHRASE = re.compile(r"[^\W\d_]+[,:;]? [^\W\d_]+[,:;]? [^\W\d_]{2}|[\u0e00-\u0e7f\u3040-\u30ff\u4e00-\u9fff]{5}")
_SENTENCE_END = re.compile(r"(?m)[^\W\d_][.!?](\s|$)|[。！？]|^#+ \w")
_CELLS = re.compile(r"\S[,;|]\S.*[,;|]\S|^[^ ]+[,;|][^ ]+$|\S\t")
_NUMBER = re.compile(r"(?<![^\W_])\d[-\d.,:/eE]*")
_MARKER = re.compile(r"^\s*\d+[.)] ")  # of a numbered list
_SHORTEST_TABLE = 8


def refuse_prose(head: str, options: ReadOptions, unreadable: bool = False) -> None:
    """Less will do for text that has proved `unreadable` as a table, such as a program's log."""
    if options.columns or options.separator or options.skip_lines:
        return
    if _is_prose(head) or _is_list(head) or (unreadable and _is_wordy(head)):
        raise Prose("this is prose, with no column of numbers; if it is a table, name its --separator or --columns")


def _is_list(head: str) -> bool:
    lines = head.strip().splitlines()
    return 1 < len(lines) < _SHORTEST_TABLE and all(re.match(r"\s*\d+[.)] [^\W\d_]{2,} ", line) for line in lines)


def _is_wordy(head: str) -> bool:
    lines = [line[:400] for line in head.splitlines() if line.strip()]
    return sum(bool(_PHRASE.search(line)) and not _CELLS.search(line) for line in lines) > max(2, 0.8 * len(lines))


def _is_prose(head: str) -> bool:
    lines = [_MARKER.sub("", line)[:400].strip() for line in head.splitlines()]
    lines = [line for line in lines if re.search(r"\w", line)]
    if not lines or _is_row(lines[-1]):
        return False
    rows = sum(map(_is_row, lines))
    phrases = sum(bool(_PHRASE.search(line)) for line in lines)
    if rows >= min(_SHORTEST_TABLE, phrases) or _repeats_one_form(lines):
        return False
    # A line of words alone may be the header of a table that has no rows yet.
    return phrases > 1 or bool(_SENTENCE_END.search(head))


def _is_row(line: str) -> bool:
    if _PHRASE.search(line) and not _CELLS.search(line):
        return False
    return bool(_CELLS.search(line)) or 2 * len(_NUMBER.findall(line)) > len(line.split())


def _repeats_one_form(lines: list[str]) -> bool:
    """Whether readings come in sentences, as in "the tank is at 21.5 C"."""
    forms = [_NUMBER.sub("0", line).replace("-", "") for line in lines if _NUMBER.search(line)]
    return len(forms) >= _SHORTEST_TABLE and len(set(forms)) < len(forms) / 2
