"""What commits 5c736de and b14404c released keeps working."""
