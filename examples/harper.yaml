# The lowest gap of the coupled Harper model, at equal and unequal fluxes.
model:
  builtin: harper
occupied: 1
sweep:
  phi_z: [1/3, 1/4, 1/5]
  phi_w: [1/2, 1/3, 1/4, 1/5, 1/8]
tol: 0.1
max_diagonalizations: 5e4
