# C3 across the six phases of the 6D Dirac model.
model:
  builtin: dirac6d
occupied: 4
sweep:
  m: {from: -7, to: 7, step: 0.5}
tol: 0.1
