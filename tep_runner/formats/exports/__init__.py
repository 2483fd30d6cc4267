"""A planned network for other programs: PyPSA, pandapower, GIS and spreadsheets. Start at expansion.py."""
