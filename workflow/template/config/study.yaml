# snakemake --cores all --configfile config/study.yaml
model:
  python: model.py
  dim: 4
occupied: 2
sweep:
  m: {from: -5, to: 5, step: 0.25}
tol: 0.1  # enough for the integer
