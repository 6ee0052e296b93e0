from pycoop._typing import Array, Floats, Ints

def polish(
    ranks: Array, table: Floats, starts: Ints, levels: Floats, effects: Floats, errors: Array
) -> None: ...
