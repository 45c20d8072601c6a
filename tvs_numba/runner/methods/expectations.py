"""Holds a run to the PSNRs that its config expects."""

from collections.abc import Mapping
from typing import Any

TOLERANCE = 0.02  # dB


def unmet(expected: Mapping[str, float], metrics: Mapping[str, Any]) -> list[str]:
    """A sentence for each PSNR that has moved. One that could not be checked has not been met."""
    if expected and metrics["stand_in"]:
        return [f"expect was not checked for {', '.join(expected)}, as the picture is a stand-in"]
    measured = {name: metrics["methods"][name]["psnr"] for name in expected}
    return [
        f"{name} has {measured[name]:.3f} dB, and expect.{name} is {psnr:g} ± {TOLERANCE}"
        for name, psnr in expected.items()
        if abs(measured[name] - psnr) > TOLERANCE
    ]
