# Snakemake applies this profile by itself.
cores: all
rerun-incomplete: true # finish what an interrupted run began
scheduler: greedy # jobs are short, and the default solver takes longer to place one
