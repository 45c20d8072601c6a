"""The experiments' pictures: found, downloaded, or replaced by a stand-in."""

import os
from dataclasses import dataclass, replace
from pathlib import Path

import pooch

from tvs_numba.arrays import Array
from tvs_numba.io.look import shown_values
from tvs_numba.io.picture import Picture

Box = tuple[float, float, float]  # centre x, centre y and side, as fractions of the picture
CENTRE_BOX: tuple[Box, ...] = ((0.5, 0.5, 0.35),)
_TIMEOUT_SECONDS = 5
_GITHUB = "https://raw.githubusercontent.com"
_CLASSICS = (
    f"{_GITHUB}/vitorsr/exact-histogram-specification/6e156f12aa31eb71b49b56cbb8486bdd9008f7f2"
)
_NIST = f"{_GITHUB}/usnistgov/NFIQ2/d005084e8093c6641e7708fc79034ec9e967ebda"


@dataclass(frozen=True)
class PaperImage:
    url: str
    sha256: str
    side: int  # the size that the paper's pairs of noise level and PSNR imply
    corner: tuple[int, int]  # top and left of the crop
    boxes: tuple[Box, ...]  # the details that the figures enlarge
    stand_in: str
    stand_in_corner: tuple[int, int] = (0, 0)

    @property
    def file_name(self) -> str:
        return self.url.rsplit("/", 1)[1]

    def crop(self, image: Array, corner: tuple[int, int]) -> Array:
        return image[corner[0] :, corner[1] :][: self.side, : self.side]


PAPER_IMAGES = {
    "lena": PaperImage(
        url=f"{_CLASSICS}/images/lena.png",
        sha256="49a3869258666c15b2ccdaeb641da7dd8ab53c4426aa92fb4e3758d1c2e5fc5b",
        side=276,
        corner=(128, 148),
        boxes=((0.55, 0.64, 0.54),),
        stand_in="astronaut",
        stand_in_corner=(0, 90),
    ),
    "barbara": PaperImage(
        url=f"{_CLASSICS}/images/barbara.png",
        sha256="6a773a9dbb85d072d27df58c805d05ccedeb5b8ebc0024f762f60076396ff17c",
        side=512,
        corner=(0, 0),
        boxes=((0.76, 0.2, 0.28), (0.51, 0.58, 0.3)),
        stand_in="camera",
    ),
    "fingerprint": PaperImage(
        url=f"{_NIST}/examples/images/SFinGe_Test01.pgm",
        sha256="827e1485f6cd267dc280cf2f30af19759764ff421d62c3396ffe14738553faa9",
        side=300,
        corner=(260, 0),
        boxes=((0.25, 0.55, 0.4), (0.745, 0.26, 0.3)),
        stand_in="brick",
    ),
}
# The same print, with its core in view and less of the white around it.
PAPER_IMAGES["fingerprint_core"] = replace(
    PAPER_IMAGES["fingerprint"], corner=(190, 0), boxes=((0.22, 0.77, 0.4), (0.745, 0.26, 0.3))
)
BUNDLED_IMAGES = ("astronaut", "brick", "camera")  # public domain or CC0, in scikit-image's wheel


class UnavailableError(Exception):
    """A picture is not on this machine, and could not be downloaded."""


def read_bundled(name: str, colour: bool = False) -> Array:
    import skimage.data

    return shown_values(Picture.from_samples(getattr(skimage.data, name)()), colour)


def locate(image: PaperImage) -> Path:
    """Look in TVS_DATA_DIR, then in the cache, then download."""
    cache = Path(pooch.os_cache("tvs-numba"))
    folders = [Path(folder).expanduser() for folder in [os.environ.get("TVS_DATA_DIR")] if folder]
    for path in (folder / image.file_name for folder in [*folders, cache]):
        if path.is_file():
            if pooch.file_hash(str(path)) != image.sha256:
                raise ValueError(f"{path} has the wrong checksum; replace it with {image.url}")
            return path
    if os.environ.get("TVS_OFFLINE", "") not in ("", "0"):
        raise UnavailableError("TVS_OFFLINE forbids downloads")
    downloader = pooch.HTTPDownloader(timeout=_TIMEOUT_SECONDS)
    try:
        return Path(
            pooch.retrieve(image.url, image.sha256, image.file_name, cache, None, downloader)
        )
    except OSError as error:
        raise UnavailableError(f"the download failed with {type(error).__name__}") from error
    except ValueError as error:
        raise ValueError(f"the download from {image.url} has the wrong checksum") from error
