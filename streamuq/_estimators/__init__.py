"""The public objects that give snapshots: estimators, and what is made of them."""
