# Three swept names: the Haldane model's phases over the first two, with a panel for each strain.
model:
  python: haldane.py
  builder: haldane
occupied: 1
sweep:
  t2: {from: -0.3, to: 0.3, points: 14}
  delta: {from: -1.5, to: 1.5, points: 14}
  strain: [0, 0.6, 0.9]
tol: 0.1
