"""``python -m musicdb`` is the ``musicdb`` command."""

from musicdb.cli import main

if __name__ == "__main__":
    main()
