"""A user's program for version 3, with the plankton and ocean of version 1 and a rule. It must never change."""

import sys

import gavros
from gavros.biology import Attribute, Rules
from tests.format_1.script import MODEL, Pond


def mortality(fish, here, usual, traits):
    fish.days_hunted += here.days
    return traits.risk


def build(parameters):
    hunted = Attribute("days_hunted", "d", "Time in which it was hunted")
    return Rules(mortality=mortality, attributes=[hunted], parameters={"risk": 0.01} | parameters)


def main(out, risk):
    anchovy = {"rules": [f"{__file__}:build"], "parameters": {"risk": risk}, "fishing": {"mortality": 0}}
    settings = {"time.start": "2003-02-01", "output.plankton_days": 1, "fish.species.anchovy": anchovy}
    own = {"settings": settings, "ocean_source": Pond(), "plankton_model": MODEL, "quiet": True}
    gavros.run("regional", out, days=1, **own)
    gavros.run("regional", out, days=2, resume=True, **own)
    return gavros.open_results(out)


if __name__ == "__main__":
    print(main(sys.argv[1], 0.1).fish)
