"""Start the distprob command line from a checkout: python Typer_cli.py --help"""

from distprob.cli import app, main

__all__ = ["app"]

if __name__ == "__main__":
    main()
