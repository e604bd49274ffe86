"""Commands for the book's authors. Run them from the root: ``python -m book.tools.refresh``."""
