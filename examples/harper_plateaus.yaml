# The plateaus of C2 against the Fermi energy, beside the density of states, for one model.
model:
  builtin: harper
parameters:
  phi_z: 1/7
  phi_w: 1/7
quantity: plateaus
