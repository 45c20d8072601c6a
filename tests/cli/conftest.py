from types import SimpleNamespace

import pytest

from tvs_numba.cli import main


@pytest.fixture
def tvs(tmp_path, monkeypatch, capsys):
    """Runs a `tvs` command in an empty folder, and checks its exit status."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0, command="denoise"):
        code = main([command, *map(str, arguments)])
        out, err = capsys.readouterr()
        assert code == status, err
        lines = [line for line in err.splitlines() if line.startswith(("tvs: e", "tvs: w"))]
        return SimpleNamespace(out=out, err=err, complaints=lines)

    return run
