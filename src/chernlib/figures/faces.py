"""The states of a slab, coloured by their weight on either face."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize

from ..arrays import Complexes, Integers, Reals
from ..models.base import Model
from ..models.scales import SAME, rounding
from .style import BLUE

BULK = "#BBBBBB"
UPPER = "#D55E00"
COLOURS = LinearSegmentedColormap.from_list("faces", [BLUE, BULK, UPPER], N=255)

UNRESOLVED = 1e-3  # of the energies that are shown: a smaller splitting is far within the width of a line
ON_FACES = 2 / 3  # the least weight of a boundary state on both faces together. A bulk state has about half
FAINTEST = 0.05  # a state with a smaller weight keeps the colour of the bulk
STRIPES = 48  # along the path, in which the two faces take turns to lie on top
MOST_VECTOR_PIECES = 10_000  # more are stored as pixels in a PDF


class FaceStates(NamedTuple):
    """energies, weights : (points, bands). A weight is that on the upper face less that on the lower."""

    energies: Reals
    weights: Reals


def face_states(model: Model, faces: Integers, k: Reals, limits: Reals | None) -> FaceStates:
    """At the momenta (points, dim). `limits` are the energies that are shown, if not all are."""
    shown = model.energy_scale
    if limits is not None:
        shown = min(shown, float(np.ptp(limits)))
    degenerate = SAME * model.energy_scale + rounding(model.constant) + model.noise

    energies = np.empty((len(k), model.bands))
    weights = np.empty((len(k), model.bands))
    for point, momentum in enumerate(k):
        energies[point], states = np.linalg.eigh(model.hamiltonian(momentum))
        on_faces = _weights_on_both(states, faces) > ON_FACES
        splittings = np.diff(energies[point])
        # Tunnelling through the slab mixes the faces. Close levels of the bulk are left as they are.
        is_tunnelling = on_faces[:-1] & on_faces[1:] & (splittings < UNRESOLVED * shown)
        is_apart = (splittings > degenerate) & ~is_tunnelling
        weights[point] = _separated_weights(states, faces, np.flatnonzero(is_apart) + 1)
    return FaceStates(energies, weights)


def _weights_on_both(states: Complexes, faces: Integers) -> Reals:
    return np.asarray(np.abs(faces) @ np.abs(states) ** 2)


def _separated_weights(states: Complexes, faces: Integers, group_starts: Integers) -> Reals:
    """Within each group of boundary states, the weights of the combinations that keep most to one face.

    A group of the bulk has its mean weight, since the states of a flat band can be put in any layer.
    """
    weights = faces @ np.abs(states) ** 2
    for group in np.split(np.arange(len(faces)), group_starts):
        if len(group) == 1:
            continue
        columns = states[:, group]
        if _weights_on_both(columns, faces).mean() > ON_FACES:
            weights[group] = np.linalg.eigvalsh(columns.conj().T * faces @ columns)
        else:
            weights[group] = weights[group].mean()
    return np.asarray(weights)


def draw_faces(axes: Axes, distances: Reals, states: FaceStates) -> None:
    """The bands in grey, and over them a coloured piece for each state that leans to a face."""
    axes.plot(distances, states.energies, color=BULK, linewidth=0.5)

    points, bands = np.nonzero(np.abs(states.weights) > FAINTEST)
    weights = states.weights[points, bands]
    stripes = (STRIPES * distances[points] / distances[-1]).astype(int)
    has_turn = (weights > 0) == (stripes % 2 == 0)
    order = np.argsort(np.abs(weights) * (1 + has_turn))

    # A piece runs from halfway to the point before, through its own, to halfway to the next.
    neighbours = np.column_stack([points - 1, points, points + 1]).clip(0, len(distances) - 1)
    x = (distances[neighbours] + distances[points, None]) / 2
    y = (states.energies[neighbours, bands[:, None]] + states.energies[points, bands, None]) / 2
    pieces = LineCollection(
        list(np.stack([x, y], axis=-1)[order]),
        array=weights[order],
        cmap=COLOURS,
        norm=Normalize(-1, 1),
        linewidths=0.5 + np.abs(weights[order]),
        capstyle="round",
        zorder=2.1,
        rasterized=len(weights) > MOST_VECTOR_PIECES,
    )
    axes.add_collection(pieces, autolim=False)

    bar = axes.figure.colorbar(pieces, ax=axes, aspect=30, pad=0.02)
    bar.set_ticks([-1, 0, 1], labels=["lower\nface", "bulk", "upper\nface"])
