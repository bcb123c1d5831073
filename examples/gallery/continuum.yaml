# After Qi, Hughes and Zhang, Phys. Rev. B 78, 195424. At B = 0 the half is a value, and no integer.
model: {python: hamiltonians.py, function: continuum, dim: 4, continuum: true, vectorized: true}
occupied: 2
sweep: {B: [-1, -0.5, 0, 0.5, 1], m: [-1, 1]}
tol: 0.005
plot: curve
