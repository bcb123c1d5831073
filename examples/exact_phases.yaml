# The plane of phase_diagram.yaml, with its boundaries followed in place of a grid.
model:
  python: wilson_dirac.py
  dim: 4
occupied: 2
phases:
  m: {from: -4.9, to: 4.9}
  t: {from: 0.1, to: 2}
