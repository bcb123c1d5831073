"""Drawing: bands and densities from a model, and sweeps and phase diagrams from their tables alone.

The look:     `style`, `labels`, and `canvas` with its panels and legends.
From a model: `bands` and `plane`.
From a table: `sweeps` chooses among `curves`, `phase_map`, `convergence`, `averages` and `regions`.
Their parts:  `points` has the marks and the groups of rows, `curve_sets` shares them out, and `reference`
              chooses what an error is measured from.
"""
