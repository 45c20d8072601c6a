"""What a folder of results was made from, so that it can stay for as long as that holds."""

import json
from dataclasses import asdict, dataclass

from tvs_numba.runner.storage.dependencies import Seen, still_holds
from tvs_numba.runner.storage.digests import read_digest, release_digest
from tvs_numba.runner.storage.folders import ERROR_FILE, RECEIPT_FILE, RunFolder

_FIGURES = (".png", ".pdf")  # which a user may have drawn again


@dataclass(frozen=True)
class Receipt:
    key: str
    release: str
    seen: Seen
    files: dict[str, str]  # a digest of each


def store_receipt(folder: RunFolder, key: str, seen: Seen) -> None:
    """It comes last, so a folder that has it is finished."""
    files = {name: _state_of(folder, name) for name in folder.written()}
    for name in (RECEIPT_FILE, ERROR_FILE):
        files.pop(name, None)
    receipt = Receipt(key, release_digest(), seen, files)
    folder.write_text(RECEIPT_FILE, json.dumps(asdict(receipt)))


def receipt_in(folder: RunFolder) -> Receipt | None:
    """Those of earlier releases have other fields, and count as none."""
    try:
        return Receipt(**json.loads((folder.path / RECEIPT_FILE).read_bytes()))
    except (OSError, ValueError, TypeError):
        return None


def is_finished(folder: RunFolder, key: str) -> bool:
    receipt = receipt_in(folder)
    return receipt is not None and receipt.key == key


def shows(folder: RunFolder, key: str, cwd: str) -> bool:
    """Whether it is not only finished, but also whole and still true."""
    receipt = receipt_in(folder)
    if receipt is None or receipt.key != key or not still_holds(receipt.seen, cwd):
        return False
    return all(_state_of(folder, name) == state for name, state in receipt.files.items())


def _state_of(folder: RunFolder, name: str) -> str:
    path = folder.path / name
    if name.endswith(_FIGURES) and path.is_file():
        return "drawn" if path.stat().st_size else ""
    return read_digest(path / RECEIPT_FILE if path.is_dir() else path)
