# After Kraus et al., Phys. Rev. Lett. 111, 226401, with parameters of our own. The gap is 0.018.
model: {python: hamiltonians.py, function: pumped_chains, dim: 4}
parameters: {q: 5}
occupied: 1
sweep: {p: [1, 2, 3, 4]}
tol: 0.1
