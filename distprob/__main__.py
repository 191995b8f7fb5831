"""python -m distprob"""

from distprob.cli import main

if __name__ == "__main__":
    main()
