"""Other people's files. Whatever can be read in two ways is refused, never guessed."""
