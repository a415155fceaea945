"""`python -m photosite`."""

from photosite.cli import main

if __name__ == "__main__":
    main()
