"""The Snakemake workflow: its Snakefile, its SLURM profile, and the reading of its sample sheet and settings."""
