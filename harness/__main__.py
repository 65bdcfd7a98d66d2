"""`python -m truncbench`."""

from truncbench._cli import main

if __name__ == "__main__":
    main()
