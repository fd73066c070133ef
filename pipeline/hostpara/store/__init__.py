"""The store: a zarr group of results, with a record of the blocks that are finished.

A run first looks at what is there (`inspection`), then makes it ready (`preparation`), and then
writes its blocks (`ledger`). `reader` and `audit` serve `hostpara.open` and `hostpara status`.
With `--extend`, `growth` and `extension` take the place of the first two.
"""
