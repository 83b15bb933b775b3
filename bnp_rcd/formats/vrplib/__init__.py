"""VRPLIB files and Solomon's, read as instances of customers alone. `parts` splits the text, with `solomon`, and
`instance` gives it its meaning, with `distances`. `solution` reads and writes their plans.

It may import `problem` and the shared modules of `formats`. A plain `import vrplib`, here as anywhere, is the
third-party library of that name.
"""
