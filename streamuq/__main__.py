"""`python -m streamuq` is the `streamuq` command."""

from streamuq._cli import main

if __name__ == "__main__":
    raise SystemExit(main())
