"""Made-up participants for the group statistics, sharing nothing with the simulator."""

from pathlib import Path

import numpy as np

from rtgamma.core.result import jsonable
from rtgamma.core.settings import to_mapping
from rtgamma.group.cohort import Cohort, Member
from rtgamma.group.entries import to_entry
from rtgamma.group.result import summarise
from rtgamma.online.epochs import Epoch
from rtgamma.protocols.base import Context, KeptTrials
from rtgamma.protocols.catalog import load_protocol
from tests.support.evoked import device, pink


def participant(paradigm, labels, counts, seed, planted=None, noise_uv=5.0, settings=None):
    """The result and the entry of `counts` trials by condition.

    `planted(times, name, rng)` is added to each; it and `noise_uv` may have a row a channel.
    """
    rng, protocol = np.random.default_rng(seed), load_protocol(paradigm, changes=settings)
    context = Context(device(labels), mains_hz=50.0)
    analysis = protocol.paradigm.analysis(protocol.settings, context)
    times, n_picks = analysis.spec.times(250.0), len(analysis.spec.picks)
    names, epochs = rng.permutation([name for name, n in counts.items() for _ in range(n)]), []
    n_rest = round(250 * analysis.spec.rest_s)
    for number, name in enumerate(names.tolist()):
        noise = pink(rng, (n_picks, n_rest + times.size), 1.0) * noise_uv
        data, rest = noise[:, n_rest:], noise[:, :n_rest] if n_rest and number % 10 == 0 else None
        data += planted(times, name, rng) if planted else 0
        epoch = Epoch(name, 4.0 * number, data, np.ones(n_picks, bool), rest)
        if analysis.add(epoch) is None:
            epochs.append(epoch)
    values = {
        **{"protocol": paradigm, "simulated": True, "started": None, "headline": ""},
        **{"n_trials": len(epochs), "n_rejected": 0, "warnings": [], "departures": []},
        **{"device": {"sfreq": 250.0}, "settings": to_mapping(protocol.settings)},
        **analysis.summary(True).values,
    }
    values, kept = jsonable(values), KeptTrials(protocol.settings, context, analysis.spec, epochs)
    return values, to_entry(Path(f"{seed}.xdf"), values, kept)


def group_result(entries, groups=None):
    levels = [{"group": name} for name in groups] if groups else [{}] * len(entries)
    members = [Member(f"P{n}", levels[n], [entry]) for n, entry in enumerate(entries)]
    return summarise(Cohort(members, ["group"] if groups else []))


def effects(result, measure, key="p_holm"):
    return {row["effect"] for row in result["anova"][measure] if row[key] <= 0.05}
