"""What is particular to each instrument's files. One table reader does the rest."""
