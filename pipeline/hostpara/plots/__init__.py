"""Pictures of datasets. Users reach them through `ds.hostpara.plot` and `hostpara plot`."""
