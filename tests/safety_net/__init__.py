"""The parts of compare_checkouts.py.

records.py and differences.py need only the standard library. The other modules run in the
interpreter of the checkout that is recorded, which may be older or newer than this folder.
"""
