# After Zhang et al., Nat. Commun. 14, 1083: the band theory of a hyperbolic lattice.
model: {python: hamiltonians.py, function: hyperbolic, dim: 4}
occupied: 2
sweep: {m: [0.4, 0.7, 1, 1.5, 2.5, 3, 3.5, 4.5]}
tol: 0.1
