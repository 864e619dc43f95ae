"""How much shorter age-1 anchovy are in May for each e-fold of their number. Finished runs are reused.

Year classes of different strength are made by changing the late larvae's mortality, and no rate of growth.
"""

from concurrent.futures import ProcessPoolExecutor

import numpy as np

import coupler

MORTALITIES = (0.04, 0.05, 0.06, 0.07, 0.08)  # per day; the preset has 0.06


def age_1(mortality: float) -> tuple[float, float]:
    settings = {
        "time": {"end": "2004-06-01", "step_minutes": 120, "order": 1, "slow_minutes": 0},
        "output.plankton_days": 31,
        "fish.species.anchovy.stages.late_larva.mortality": mortality,
    }
    run = coupler.run("north-aegean-coarse", f"runs/abundance/{mortality}", settings=settings, resume=True, quiet=True)
    may = run.fish.sel(species="anchovy", stage="age_1", time="2004-05").mean("time")
    return float(may.numbers), float(may.length) / 10


if __name__ == "__main__":
    with ProcessPoolExecutor(2) as pool:
        numbers, lengths = np.transpose(list(pool.map(age_1, MORTALITIES)))
    for number, length in zip(numbers, lengths, strict=True):
        print(f"{number:.3g} fish of {length:.2f} cm")
    print(f"Slope: {np.polyfit(np.log(numbers), lengths, 1)[0]:.2f} cm for each e-fold")
