from musicdb.tasks.nodes import node_scores

LINEAGES = {"rock": ("rock/pop", "rock"), "pop": ("rock/pop", "pop"), "jazz": ("jazz",)}


def record(truth, rock, pop, jazz):
    chances = {"rock": rock, "pop": pop, "jazz": jazz}
    return {"id": truth, "truth": truth, "probabilities": chances}


def test_a_node_is_scored_on_its_own_pieces_whatever_happens_above():
    records = [
        record("rock", 0.2, 0.1, 0.7),  # wrong at the top, right below
        record("pop", 0.35, 0.25, 0.4),  # right at the top by the sum, wrong below
        record("jazz", 0.1, 0.1, 0.8),
    ]
    scores = node_scores(records, LINEAGES)
    assert {name: (row["pieces"], row["accuracy"]) for name, row in scores.items()} == {
        "music": (3, 2 / 3),
        "rock/pop": (2, 0.5),
    }
    assert scores["music"]["balanced_accuracy"] == 0.75


def test_flat_classes_have_no_nodes():
    records = [record("rock", 1, 0, 0), record("jazz", 0, 0, 1)]
    assert node_scores(records, LINEAGES) == node_scores(records, {}) == {}
