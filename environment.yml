# conda env create -f environment.yml && conda activate chernlib && pip install --no-deps -e .
# In a folder from `chernlib init`, install chernlib the way you did before instead of the last step.
name: chernlib
channels:
  - conda-forge
  - bioconda
dependencies:
  - python>=3.11
  - pip
  - contourpy>=1.2.1
  - h5py>=3.11
  - jsonschema>=4.18
  - matplotlib>=3.9
  - numba>=0.61
  - numpy>=2.0
  - pandas>=2.2.2
  - pygments>=2.15
  - pyyaml>=6.0
  - scipy>=1.15
  - snakemake>=9.27
  - threadpoolctl>=3.5
  - tqdm>=4.66
