"""The reflexes: what rollwalk adds to the paper for edges, drops, walls, shoves and ice. Read `machine.py` first."""
