# What `snakemake` runs without --configfile: the paper, as config/paper.yaml sets it up.
# Put a study here in its place. README.md in this folder says how.
name: paper
