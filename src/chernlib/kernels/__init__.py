"""The only compiled code. Kernels take arrays, with the k-point index last, and know no model."""
