"""A line for each key on the command line that the run would ignore."""

from collections.abc import Iterator

from tvs_numba.runner.config.schema import EXTENSIONS, OWN_GROUPS, Config

_NOT_FOR_A_PRIOR = {f"method.{key}" for key in ("eta", "beta1", "beta2", "alpha", "eps")}


def without_effect(config: Config, given: set[str]) -> Iterator[str]:
    is_inverse = config.blur.name != "none" or config.blur.path is not None or config.holes.share
    # A prior has parameters of its own.
    ours = [] if is_inverse else [one for one in config.methods().values() if not one.target]
    unused = {
        group: not any(one.name in takers and not getattr(one, group) for one in ours)
        for group, takers in OWN_GROUPS.items()
    }
    unused["solver"] = all(one.name in EXTENSIONS for one in ours)
    for key in sorted(given):
        group = key.partition(".")[0]
        if unused.get(group):
            yield f"{key} has no effect, since no method of this run takes its {group} from it"
        elif is_inverse and key in _NOT_FOR_A_PRIOR and not config.method.target:
            yield f"{key} has no effect, since a prior's parameters follow the noise level"
        elif key == "method.beta1" and config.method.normal:
            yield f"{key} has no effect, since method.normal takes the place of step 1"
        elif key == "method.strength" and config.holes.share:
            yield f"{key} has no effect on inpainting"
        elif key in ("blur.width", "blur.angle") and (
            config.blur.name == "none" or config.blur.path
        ):
            yield f"{key} has no effect without blur=gaussian or blur=motion"
        elif key == "blur.angle" and config.blur.name != "motion":
            yield f"{key} has no effect without blur=motion"
        elif key == "holes.side" and not config.holes.share:
            yield f"{key} has no effect while holes.share is 0"
        elif key in ("noise.sigma", "noise.level") and config.noise.name == "none":
            yield f"{key} has no effect with noise=none; choose another, such as noise=light"
        elif key.startswith(f"compare.{config.method.name}."):
            yield f"{key} has no effect, since the main method has the same name"
        elif key in ("image", "image.name") and config.image.path is not None:
            yield f"{key} has no effect, since image.path wins"
        elif key in ("noise.sigma", "noise.level") and config.noise.name == "photon":
            yield f"{key} has no effect on photon noise; set noise.peak"
        elif key == "noise.peak" and config.noise.name != "photon":
            yield f"{key} has no effect without noise=photon"
        elif (
            key == "noise"
            and config.noise.name == "white"
            and given & {"noise.sigma", "noise.level"}
        ):
            yield "noise has no effect, since its level is given as well"
