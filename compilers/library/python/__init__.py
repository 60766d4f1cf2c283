"""The part of Python's library that is written in Python, for the VM and for translations.

`compilers/src/python/library` lists these files, and links only the definitions that a program reaches. So a file has
nothing at its top level but `from ... import` statements and definitions, and no definition has an effect. Annotations
and docstrings are not compiled. A name that starts with `_` is no member of the file's module.
"""
