# The weak Chern numbers of the planes in hofstadter.yaml.
model: {python: hamiltonians.py, function: two_planes, dim: 4}
occupied: 1
parameters: {q: 4}
quantity: weak_chern
tol: 0.1
