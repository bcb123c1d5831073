# After Price et al., Phys. Rev. Lett. 115, 195303: Hofstadter planes (x, z) and (y, w) at flux 1/q.
model: {python: hamiltonians.py, function: two_planes, dim: 4}
occupied: 1
sweep: {q: [3, 4, 5]}
tol: 0.1
