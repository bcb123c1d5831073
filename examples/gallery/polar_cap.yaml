# The part of that monopole's C2 that lies within an angle of the pole.
model: {python: hamiltonians.py, builder: polar_cap}
occupied: 2
sweep: {angle: [pi/6, pi/3, pi/2, 2*pi/3, 5*pi/6]}
tol: 0.002
