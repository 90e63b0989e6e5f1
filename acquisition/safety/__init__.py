"""What keeps the probe from harm, before a run and during it."""
