"""Answers from a dataset. Users reach them through `ds.hostpara`."""
