"""What a verb declares, and how any verb is prepared, run and verified."""
