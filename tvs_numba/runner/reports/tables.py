"""Tables as CSV, Markdown and LaTeX, in which users' text stays text."""

import csv
import io
import math
import re
from collections.abc import Mapping, Sequence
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
    titles: Mapping[str, str] | None = None,
    caveats: Sequence[str] = (),
) -> str:
    """Write table.csv, .md and .tex, whose first columns are labels. Returns one to print.

    `titles` replace headings, and `caveats` follow the table. The CSV has neither, since programs
    look its columns up by name.
    """
    folder.write_text("table.csv", csv_table(header, rows))
    header = [(titles or {}).get(name, name) for name in header]
    comments = "".join(f"% {' '.join(caveat.split())}\n" for caveat in caveats)
    folder.write_text("table.tex", comments + latex_table(header, rows, labels))
    first, *others = ([*map(_as_markdown_text, row)] for row in (header, *rows))
    page = [markdown_table(first, others), *map(_as_markdown_text, caveats)]
    folder.write_text("table.md", "\n\n".join(page) + "\n")
    return "\n".join([markdown_table(header, rows), *caveats])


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


def shown(score: float | None) -> str:
    """For a metric of unknown scale."""
    return "" if score is None else f"{score:.4g}"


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


def _as_markdown_text(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|$&~])", r"\\\1", text)


def _not_a_formula(cell: object) -> object:
    """A spreadsheet would run text that starts with one of these."""
    is_risky = isinstance(cell, str) and cell.startswith(tuple("=+-@\t\r")) and not is_number(cell)
    return f"'{cell}" if is_risky else cell
