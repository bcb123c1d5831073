# After Qi, Hughes and Zhang, Phys. Rev. B 78, 195424: the Weyl cone on each face of a slab of 24 bands.
# 11 bands reach up to the cone of the lower face, and 13 to that of the upper.
model:
  python: hamiltonians.py
  builder: biased_slab
  sphere: {center: [0, 0, 0], radius: 0.2}
parameters: {m: -3}
sweep: {occupied: [11, 13]}
tol: 0.1
