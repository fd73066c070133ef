"""How much of a sweep is stable, and where is the host lowest? Works on a store of any size.

hostpara run demo
python workflows/examples/best_suppression.py demo.zarr
"""

import sys

import hostpara

ds = hostpara.open(sys.argv[1])

print(ds.hostpara.shares("stability").to_series().loc[lambda share: share > 0].round(3).to_string())

best = ds.hostpara.lowest_stable().compute()
place = ", ".join(f"{name} = {best[name].item()}" for name in ds.H_star.dims)
print(f"\nThe lowest stable host density is {best.H_star.item():.4g}, at {place}.")
