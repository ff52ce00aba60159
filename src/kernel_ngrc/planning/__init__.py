"""What Snakemake's own process does: targets, inputs, resources and freshness."""
