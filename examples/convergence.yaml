# The error against the cost for all four methods, far from a transition and near it.
model:
  python: wilson_dirac.py
  dim: 4
parameters: {t: 1}
occupied: 2
sweep:
  m: [-3, -3.9]
methods:
  - {method: fhs, n: [6, 10, 16, 24]}
  - {method: uniform, n: [6, 10, 16, 24, 32]}
  - {method: adaptive, tol: 1e-9, max_diagonalizations: [1e5, 3e5, 1e6]}
  - {method: auto, tol: [1e-1, 1e-2, 1e-3, 1e-4, 1e-5]}
plot: convergence
