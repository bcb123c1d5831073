"""A 3D insulator driven round a cycle. C2 counts the turns of its axion angle in one cycle."""

import numpy as np

S0 = np.eye(2)
SX = np.array([[0, 1], [1, 0]])
SY = np.array([[0, -1j], [1j, 0]])
SZ = np.array([[1, 0], [0, -1]])


def hamiltonian(k, m, drive=0.5):
    """k holds kx, ky, kz and the phase of the cycle."""
    kx, ky, kz, phase = k
    band_mass = m + drive * np.cos(phase) - np.cos(kx) - np.cos(ky) - np.cos(kz)
    spin_orbit = np.sin(kx) * SX + np.sin(ky) * SY + np.sin(kz) * SZ
    magnetic_mass = drive * np.sin(phase)  # breaks time reversal and inversion
    return np.kron(SX, spin_orbit) + np.kron(band_mass * SZ + magnetic_mass * SY, S0)
