"""The attributes of built-in types that the machines lack. `str__casefold` is `str.casefold`."""
