"""Staff a walk-in clinic: which of three rosters gets patients home the soonest?

Patients check in, see a nurse, and most then see a doctor. Each roster has seven people. A run is
one day, which starts empty, so each day gives one independent observation of each metric.

    python examples/clinic.py
"""

from functools import partial

import simpy

import streamuq as uq
from streamuq.integrations.simpy import observe

OPEN = 480.0  # Minutes.
ROSTERS = {
    "more nurses": {"desk": 1, "nurse": 4, "doctor": 2},
    "more doctors": {"desk": 1, "nurse": 3, "doctor": 3},
    "second desk": {"desk": 2, "nurse": 2, "doctor": 3},
}


def day(roster, rng):
    env = simpy.Environment()
    staff = {role: simpy.Resource(env, count) for role, count in roster.items()}
    seen = {role: observe(resource) for role, resource in staff.items()}
    visits = uq.Summary({"mean": uq.Mean(), "long": uq.Probability(above=60)})

    def patient(arrival, needs):
        yield env.timeout(arrival)
        for role, minutes in needs.items():
            with staff[role].request() as turn:
                yield turn
                yield env.timeout(minutes)
        visits.update(dict.fromkeys(visits, env.now - arrival))

    # All is drawn before the day begins, so that every roster meets the very same patients.
    for arrival in rng.uniform(0, OPEN, rng.poisson(72)):
        needs = {"desk": rng.gamma(4, 1.0), "nurse": rng.gamma(4, 2.5), "doctor": rng.gamma(3, 5.0)}
        if rng.random() < 0.3:
            del needs["doctor"]
        env.process(patient(arrival, needs))
    env.run()
    return {
        "visit": visits["mean"].get(),
        "over an hour": visits["long"].get(),
        "overtime": max(env.now - OPEN, 0.0),
        **{f"{role} busy": each.utilisation.get() for role, each in seen.items()},
    }


def main(**options):
    models = {name: partial(day, roster) for name, roster in ROSTERS.items()}
    choice = uq.select_best(models, indifference=1.0, metric="visit", **options)
    print(f"Minutes a visit takes:\n{choice}\n")

    # A winner's own figures flatter it, so it is measured again on new days.
    figures = uq.replicate(
        models[choice.best], relative={"visit": 0.03}, absolute={"overtime": 5}, seed=1, **options
    )
    print(f"{choice.best}: {figures}")
    return choice, figures


if __name__ == "__main__":
    main()
