"""`python -m mulacc_service` is the `mulacc` command."""

from mulacc_service.cli import main

if __name__ == "__main__":
    main()
