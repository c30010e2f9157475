"""What the user asked for: the settings, the file that holds them, and `init`'s guesses."""
