import pytest

from tests.runner import stored_psnrs
from tests.support import third_party_folder

PUBLISHED = {
    "lena_compare": {"alg1": 34.08, "alg2": 34.66, "alg3": 34.66, "alg4": 35.01, "alg5": 34.95},
    "lena_heavy": {"alg1": 30.23, "alg4": 30.79},
    "fingerprint": {},
    "lena_alg1": {"alg1": 34.08},
    "lena_alg2_printed": {"alg2": 34.66},
    "lena_alg4_fitted": {"alg4": 35.01},
    "barbara": {"alg1": 31.17, "alg4": 31.97},
}


@pytest.mark.parametrize("name", stored_psnrs.BUNDLED)
def test_bundled_pictures(name):
    measured = stored_psnrs.measure(stored_psnrs.BUNDLED[name])
    assert measured == pytest.approx(stored_psnrs.read()[name], abs=0.02)


@pytest.mark.parametrize("name", stored_psnrs.PAPERS)
def test_the_papers_pictures(name):
    third_party_folder("images")
    measured = stored_psnrs.measure(stored_psnrs.PAPERS[name])
    assert measured == pytest.approx(stored_psnrs.read()[name], abs=0.02)
    if "rof" in measured:
        assert (
            measured["steered"] > measured["alg4"] >= max(measured["alg1"], measured["rof"]) + 0.3
        )
    for method, published in PUBLISHED.get(name, {}).items():
        assert measured[method] >= published - 0.2
