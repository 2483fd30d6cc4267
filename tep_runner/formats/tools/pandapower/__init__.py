"""pandapower networks, from their JSON files or as objects. Start at reader.py.

pandapower itself is not used: it needs pandas 2, and PyPSA pandas 3. The tests hold the DC flows to those
that its `rundcpp` has stored in their networks, and `make pandapower-check` to its own cases.
"""
