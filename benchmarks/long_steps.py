"""What a longer step costs in accuracy: the Tagus's stock after a year, and the peak of a spring bloom in a column."""

import tempfile

import coupler

SCHEMES = ((10, 2), (10, 1), (20, 1), (60, 2), (120, 2), (120, 1), (180, 2))  # minutes and order
# A shelf sea that is mixed and dim in winter, with the nutrients of the English Channel.
BLOOM = {
    "coupling.mode": "off",
    "output.plankton_days": 1,
    "ocean.column.lat": 50,
    "ocean.cloud_factor": [0.5] * 12,
    "plankton.light.water_attenuation": 0.12,
    "plankton.initial": {"nitrate": 8, "phosphate": 0.5, "silicate": 4},
}


def measures(folder: str, minutes: int, order: int) -> list[float]:
    def run(preset: str, days: int, settings: dict[str, object]) -> coupler.Results:
        scheme = {"time.step_minutes": minutes, "time.order": order}
        return coupler.run(preset, folder, days=days, settings=settings | scheme, overwrite=True, quiet=True)

    found = [float(run("tagus-food-chain", 365, {}).fish.stage_biomass[-1].sum())]
    for model in ("ersem", "npzd"):
        found.append(
            float(run("aegean-column", 200, BLOOM | {"plankton.model": model}).plankton.phytoplankton[:, 0].max())
        )
    return found


if __name__ == "__main__":
    print("| Minutes | Order | Tagus stock, t | Peak of `ersem`, mg C m⁻³ | Peak of `npzd` |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        finest = measures(scratch, *SCHEMES[0])
        for scheme in SCHEMES:
            pairs = zip(measures(scratch, *scheme), finest, strict=True)
            cells = (f"{value:.4g} ({100 * (value / fine - 1):+.1f} %)" for value, fine in pairs)
            print(f"| {' | '.join([*map(str, scheme), *cells])} |", flush=True)
