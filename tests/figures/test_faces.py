"""The colours of a slab's bands."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from zoo import qwz

import chernlib as cl


def coloured(ax):
    """The distance along the path, the energy and the weight of each coloured piece, from bottom to top."""
    (pieces,) = ax.collections
    return *np.array(pieces.get_segments())[:, 1].T, np.asarray(pieces.get_array())


def test_each_edge_of_a_chern_insulator_has_its_own_direction():
    ax = cl.plot_bands(cl.TightBinding(qwz(-1)).slab(1, 12), [[-1], [1]], n=20)
    distances, energies, weights = coloured(ax)
    in_gap = np.abs(energies) < 0.5
    velocities = energies[in_gap] / np.sin(2 * distances[in_gap] / ax.get_xlim()[1] - 1)
    assert in_gap.sum() == 20
    assert weights[in_gap] == pytest.approx(velocities, abs=1e-3)

    names = [label.get_text().split()[0] for label in ax.figure.axes[1].get_yticklabels()]
    assert names == ["lower", "bulk", "upper"]
    assert len(ax.lines) == 24


@pytest.mark.parametrize("m", [-3, -2.6])
def test_degenerate_cones_are_separated_and_both_show(m):
    """At m = -2.6, tunnelling mixes the faces at k = 0."""
    line = cl.models.dirac(m).slab(3, 12).fix({1: 0, 2: 0})
    ax = Figure().add_subplot()
    cl.plot_bands(line, [[0], [0.3]], n=30, ax=ax)
    distances, energies, weights = coloured(ax)
    in_gap = np.abs(energies) < 0.4
    assert np.sort(weights[in_gap]) == pytest.approx(np.repeat([-1, 1], 60), abs=0.01)

    on_top = dict(zip(distances[in_gap], np.sign(weights[in_gap]), strict=True))
    assert abs(sum(on_top.values())) < 10


def test_a_flat_band_of_the_bulk_has_no_colour():
    """At m = -3 and k = 0 the slab falls into dimers, with a zero mode at each end."""
    ax = cl.plot_bands(cl.models.dirac(-3).slab(3, 12), [[0, 0, 0], [np.pi, 0, 0]], n=2)
    assert coloured(ax)[1] == pytest.approx(np.zeros(4), abs=1e-12)


def test_a_slab_without_boundary_states_is_drawn(tmp_path):
    ax = cl.plot_bands(cl.TightBinding(qwz(3)).slab(1, 8), n=5)
    assert ax.collections[0].get_segments() == []
    ax.figure.savefig(tmp_path / "bands.svg")
