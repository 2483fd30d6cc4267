# Your own network: give system.path.
name: custom
