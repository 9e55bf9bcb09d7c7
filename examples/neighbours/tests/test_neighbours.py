import harness


def test_it_copes_with_awkward_cases():
    harness.check("neighbours")


def test_it_beats_sharing_by_population(tmp_path):
    settings = {"model.alpha": 0.3, "model.lambda": 100, "experiment.replicates": 10}
    policies = ["population", "neighbours"]
    results = harness.run(
        "massachusetts", policies=policies, settings=settings, out=tmp_path, report=False
    )
    best = results.overall.iloc[0]
    assert (best["policy"], best["tied_with"]) == ("neighbours", "")
