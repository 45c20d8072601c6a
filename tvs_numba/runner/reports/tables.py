"""Tables as CSV, Markdown and LaTeX, in which users' text stays text."""

import csv
import io
import math
import re
from collections.abc import Collection, Mapping, Sequence
from statistics import fmean, stdev

from tvs_numba.runner.storage.folders import RunFolder

Row = Sequence[object]

_LATEX = {character: f"\\{character}" for character in "&%$#_{}"}
_LATEX |= {character: f"{{{character}}}" for character in "[]*"}  # after \\ they are options
_LATEX |= {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "\n": " ",
    "†": r"\dag{}",
    "±": r"$\pm$",
}


def store_tables(
    folder: RunFolder,
    header: list[str],
    rows: list[list[str]],
    labels: int = 1,
    tuned: Collection[str] = (),
) -> str:
    """Write table.csv, .md and .tex, whose first columns are labels. Returns one to print.

    The columns of `tuned` get a dagger, except in the CSV, where programs look them up by name.
    """
    folder.write_text("table.csv", csv_table(header, rows))
    header = [f"{name} †" if name in tuned else name for name in header]
    folder.write_text("table.tex", latex_table(header, rows, labels))
    plain = [
        [re.sub(r"([\\`*_\[\]<>|$&~])", r"\\\1", cell) for cell in row] for row in (header, *rows)
    ]
    folder.write_text("table.md", markdown_table(plain[0], plain[1:]) + "\n")
    return markdown_table(header, rows)


def csv_table(header: Row, rows: Sequence[Row]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows([map(_not_a_formula, row) for row in (header, *rows)])
    return text.getvalue()


def latex_table(header: list[str], rows: list[list[str]], labels: int) -> str:
    first, *others = (
        " & ".join(cell.translate(str.maketrans(_LATEX)) for cell in row) + r" \\"
        for row in (header, *rows)
    )
    columns = "l" * labels + "r" * (len(header) - labels)
    lines = [rf"\begin{{tabular}}{{{columns}}}", r"\hline", first, r"\hline", *others, r"\hline"]
    return "\n".join([*lines, r"\end{tabular}", ""])


def markdown_table(header: list[str], rows: list[list[str]]) -> str:
    cells = [row + [""] * (len(header) - len(row)) for row in [header, *rows]]
    widths = [max(3, *map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    return "\n".join("| " + " | ".join(map(str.ljust, row, widths)) + " |" for row in cells)


def chosen(values: Mapping[str, float]) -> str:
    return " ".join(f"{key}={value:.3g}" for key, value in values.items())


def paired(differences: Sequence[float]) -> tuple[str, str]:
    """Their mean, and its 95% interval by Student's t."""
    from scipy.special import stdtrit

    mean, count = fmean(differences), len(differences)
    if count < 2:
        return f"{mean:+.2f}", ""
    half = stdtrit(count - 1, 0.975) * stdev(differences) / math.sqrt(count)
    return f"{mean:+.2f}", f"[{mean - half:+.2f}, {mean + half:+.2f}]"


def is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


def _not_a_formula(cell: object) -> object:
    """A spreadsheet would run text that starts with one of these."""
    is_risky = isinstance(cell, str) and cell.startswith(tuple("=+-@\t\r")) and not is_number(cell)
    return f"'{cell}" if is_risky else cell
