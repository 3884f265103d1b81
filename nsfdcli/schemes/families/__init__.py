"""One file for each scheme or family. The registry reads `SCHEMES` from every file here."""
