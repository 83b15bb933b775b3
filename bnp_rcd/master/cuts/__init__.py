"""One family of cuts a file. Each has a function that takes an LP point and returns violated rows."""
