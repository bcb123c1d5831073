# The part of that monopole's C2 that lies within an angle of the pole.
model: {python: hamiltonians.py, builder: polar_cap}
occupied: 2
sweep: {angle: [pi/12, pi/6, pi/4, pi/3, 5*pi/12, pi/2, 7*pi/12, 2*pi/3, 3*pi/4, 5*pi/6, 11*pi/12]}
tol: 0.002
