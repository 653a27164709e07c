"""The figures of the docs, and the code that measures them. Run ``python -m benchmarks --help``.

A benchmark is a module with a function ``measure(data, repeats, size)``. One that is timed yields
a `measuring.Row` for each piece of work. One that only counts has its own ``COLUMNS``, and yields
the cells of each row. A `size` below 1 asks for a quick trial on about that share of the input.
"""
