"""The steps of the workflow, one module each, and the plan that tells Snakemake which to run."""
