from rtgamma.protocols.base import Summary


def test_joined_summaries_keep_the_first_headline_and_warn_once():
    first = Summary("P300", ["a"], {"Cz": {"erp": 1}}, [], ["noisy"], finished=True)
    second = Summary(
        "unused", ["b"], {"Cz": {"gamma": 2}}, [], ["noisy", "few"], ["no EOG"], caveats=["few"]
    )
    values = {"Cz": {"erp": 1, "gamma": 2}}
    assert first.joined(second) == Summary(
        "P300",
        ["a", "b"],
        values,
        [],
        ["noisy", "few"],
        ["no EOG"],
        finished=True,
        caveats=["few"],
        methods=[],
    )
    assert first.values == {"Cz": {"erp": 1}}
