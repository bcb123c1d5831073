# After Petrides et al., Phys. Rev. B 98, 125431: three Hofstadter planes, and the lowest of 27 bands.
model: {python: hamiltonians.py, function: three_planes, dim: 6}
occupied: 1
sweep: {q: [3, 4]}
tol: 0.1
