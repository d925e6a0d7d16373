"""What the functions of the API share: their options, and the conversion of their arguments."""
