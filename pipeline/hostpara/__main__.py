"""`python -m hostpara` is the `hostpara` command."""

from hostpara.cli import main

if __name__ == "__main__":
    main()
