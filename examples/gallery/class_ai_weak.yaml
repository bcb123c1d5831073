# The weak Chern numbers of the lattice in class_ai.yaml.
model:
  python: hamiltonians.py
  function: class_ai
  dim: 4
  reciprocal: [[pi, pi, 0, 0], [-pi, pi, 0, 0], [0, 0, pi, pi], [0, 0, -pi, pi]]
occupied: 2
parameters: {m: 0}
quantity: weak_chern
tol: 0.1
