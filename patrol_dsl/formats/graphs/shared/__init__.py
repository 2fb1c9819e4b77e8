"""What the readers share: text, numbers, named fields, and their lengths, ways and positions."""
