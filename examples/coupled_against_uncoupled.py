"""Run the North Aegean with and without anchovy into the spawning season, and compare the zooplankton."""

from concurrent.futures import ProcessPoolExecutor
from datetime import datetime
from pathlib import Path

import coupler


def june_mesozooplankton(folder: Path) -> float:
    """mg C m-3 in the top 100 m over the shelf. The folder's name is the coupling mode."""
    settings = {"coupling.mode": folder.name, "output.plankton_monthly": True}
    plankton = coupler.run("north-aegean", folder, days=181, settings=settings, quiet=folder.name == "off").plankton
    volume = plankton.cell_volume.where((plankton.depth < 100) & (plankton.sea_floor_depth <= 200)).fillna(0)
    return float(plankton.mesozooplankton.sel(time="2003-06").weighted(volume).mean())


if __name__ == "__main__":
    out = Path("runs") / f"demo-{datetime.now():%Y%m%d-%H%M%S}"
    with ProcessPoolExecutor(2) as pool:
        coupled, uncoupled = pool.map(june_mesozooplankton, [out / "two-way", out / "off"])
    fish = coupler.open_results(out / "two-way").fish
    print(f"\nThe anchovy laid {float(fish.egg_production.sum()):.2g} eggs by 1 July.")
    print(f"June mesozooplankton on the shelf: {coupled:.2f} mg C m-3 with them, {uncoupled:.2f} without.")
    print(f"Their effect is {coupled / uncoupled - 1:+.1%}, under an idealised circulation. The results are in {out}")
