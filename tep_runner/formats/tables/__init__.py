"""Our own tables, from CSV files and workbooks as people save them. Start at reader.py."""
