"""What makes two results the same. A job's number, and a method's name, are no part of it."""

from tvs_numba.runner.config.schema import SolverConfig
from tvs_numba.runner.parts.binding import is_given
from tvs_numba.runner.parts.tree import Node, Part, Value, parts_in, walk
from tvs_numba.runner.problems.paper_images import PAPER_IMAGES
from tvs_numba.runner.problems.scene import Scene
from tvs_numba.runner.storage.digests import digest, release_digest


def scene_key(scene: Scene) -> str:
    """Of the arrays themselves, so that it follows any file and any noise that made them."""
    name = scene.source.stands_in_for or scene.source.name
    return digest(
        *(scene.clean, scene.noisy, scene.psf, scene.missing),
        *(scene.level, scene.task, scene.noise_kind, scene.is_clipped),
        name if name in PAPER_IMAGES else None,  # which have weights of their own
    )


def method_key(method: Part, solver: SolverConfig) -> str:
    takes_a_solver = any(is_given(part, "inner_solver") for part in parts_in(method).values())
    nodes = sorted(((path, _meaning(node)) for path, node in walk(method)), key=repr)
    return digest(nodes, solver if takes_a_solver else solver.precision, release_digest())


def _meaning(node: Node) -> object:
    """Without its children, and without where in the config it was found."""
    if isinstance(node, Part):
        return node.alias.target or node.alias.name
    if isinstance(node, Value):
        return node.value, node.case
    return list(node) if isinstance(node, dict) else len(node)
