"""The commands: Hydra's configuration, jobs, sweeps and run folders. Start at job.py."""
