"""PSS/E .raw files of versions 30 to 35. Start at reader.py.

The reader is our own because no library tells its caller which records it dropped, and none that is kept up
reads all these versions. Tests hold its DC flows to PowSyBl's.
"""
