"""What releases have promised: their numbers and names. `tools/record_golden.py` adds to it."""
