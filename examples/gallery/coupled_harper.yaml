# After Mochol-Grzelak et al., Quantum Sci. Technol. 4, 014009: each of the two lowest bands alone.
model: {builtin: harper}
parameters: {phi_z: 1/3, phi_w: 1/8}
sweep: {bands: [0, 1]}
tol: 0.1
