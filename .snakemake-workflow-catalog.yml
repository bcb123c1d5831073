usage:
  mandatory-flags:
    desc: Install the Python package chernlib beside Snakemake first, from the same commit as the workflow.
  software-stack-deployment:
    conda: true
  report: true
