# After Zilberberg et al., Nature 553, 59: two chains whose bonds are modulated with the period q/p.
model: {python: hamiltonians.py, function: pumped_chains, dim: 4}
parameters: {p: 1}
occupied: 1
sweep: {q: [3, 4]}
tol: 0.1
