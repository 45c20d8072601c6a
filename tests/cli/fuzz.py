"""Feeds damaged copies of the samples here to the command, with caps on memory and time."""

import contextlib
import io
import resource
import signal
import struct
import sys
import zlib
from pathlib import Path

import numpy as np

from tvs_numba.cli import main


def damaged(data, generator):
    data = bytearray(data)
    if generator.random() < 0.25:
        return data[: generator.integers(len(data))]
    for _ in range(generator.integers(1, 5)):
        place = generator.integers(min(len(data), generator.choice([40, 400, 10**6])))
        data[place] = generator.choice([0, 255, 57, generator.integers(256)])
    position = 8
    while data.startswith(b"\x89PNG") and position + 12 <= len(data):  # to get past the checksums
        end = position + 8 + struct.unpack_from(">I", data, position)[0]
        data[end : end + 4] = struct.pack(">I", zlib.crc32(data[position + 4 : end]))
        position = end + 4
    return data


if __name__ == "__main__":
    resource.setrlimit(resource.RLIMIT_AS, (3 * 10**9,) * 2)
    samples, statuses = sorted(Path().glob("sample*")), []
    for seed in range(int(sys.argv[1])):
        sample = samples[seed % len(samples)]
        path = Path(f"in{sample.suffix}")
        path.write_bytes(damaged(sample.read_bytes(), np.random.default_rng(seed)))
        signal.alarm(20)  # which ends the process
        with contextlib.redirect_stderr(io.StringIO()) as said:
            statuses.append(
                main(["denoise", str(path), "-o", "out", "--sigma=0", "-q", "--overwrite"])
            )
        lines = said.getvalue().splitlines()
        errors = [line for line in lines if line.startswith(f"tvs: error: {path}: ")]
        assert all(line.startswith("tvs: ") for line in lines), (seed, lines)
        assert len(errors) == statuses[-1], (seed, lines)
        assert not list(Path("out").glob(".tvs-*")), seed
    print(statuses.count(0), statuses.count(1))
