# The lowest gaps of the coupled Harper model, at equal and unequal fluxes.
model:
  builtin: harper
parameters:
  phi_z: 1/5
sweep:
  phi_w: [1/3, 1/4, 1/5, 1/6, 1/7]
  occupied: [1, 2, 3]
tol: 0.1
max_diagonalizations: 1e5
