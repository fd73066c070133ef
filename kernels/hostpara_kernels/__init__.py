"""The mathematics of hostpara: arrays in, arrays out. Private to the `hostpara` package."""
