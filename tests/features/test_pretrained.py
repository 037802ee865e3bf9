import json
from pathlib import Path

import numpy as np
import pytest

from builders import sound, write
from musicdb import MusicdbError
from musicdb.features.embedding import as_trained_on, embedding_set
from musicdb.features.onnx import model_digest
from musicdb.features.outputs import vectors_of
from networks import network, shaped_network, spectrogram_network


def change_weights(model):
    weights = Path(f"{model}.data")
    weights.write_bytes((np.frombuffer(weights.read_bytes(), "f4") * 2).tobytes())


def test_efficientat_gives_its_embedding_and_its_weights_key_the_cache(genres):
    before = genres.features("Fold=1", embedding=spectrogram_network("at.onnx"))
    assert (before.values.shape, before.names[0]) == ((6, 8), "embedding.0.mean")
    change_weights("at.onnx")
    assert np.allclose(genres.features("Fold=1", embedding="at.onnx").values, before.values * 2)


def test_weights_that_are_missing_or_changed_are_told(genres):
    genres.train("m", target="Genre", embedding=spectrogram_network("at.onnx"))
    change_weights("at.onnx")
    with pytest.raises(MusicdbError, match="another embedding model"):
        genres.predict("m")
    Path("at.onnx.data").unlink()
    with pytest.raises(MusicdbError, match=r"weights are in at\.onnx\.data"):
        genres.predict("m")


def test_a_model_whose_digest_left_the_weights_out_still_predicts(genres):
    import onnx

    options = {"save_as_external_data": True, "location": "weights", "size_threshold": 0}
    onnx.save(onnx.load(network("e.onnx", ["n", 187, 96])), "e.onnx", **options)
    genres.train("m", target="Genre", embedding="e.onnx")
    expected = genres.predict("m", "Fold=1").to_json()
    new, old = model_digest(Path("e.onnx")), model_digest(Path("e.onnx"), weights=False)
    with genres._store.transaction():
        genres._store.execute("UPDATE models SET details = replace(details, ?, ?)", [new, old])
    assert new != old
    assert genres.predict("m", "Fold=1").to_json() == expected


def test_several_models_join_and_may_be_given_again_in_any_order(genres, cli):
    files = [spectrogram_network("at.onnx"), network("cnn.onnx", ["n", 187, 96])]
    cli("train", "m", "--target", "Genre", "--embedding", files[0], "--embedding", files[1])
    [details] = genres.models()
    assert details["model"] == "ridge:embeddings=4/8"
    assert [Path(file).name for file in details["embedding"]] == files
    expected = genres.predict("m", "Fold=1").to_json()
    assert genres.predict("m", "Fold=1", embedding=files[::-1]).to_json() == expected
    with pytest.raises(MusicdbError, match="2 embedding models"):
        genres.predict("m", embedding=files[0])
    copy = write("copy.onnx", Path(files[1]).read_bytes())
    names = genres.features("Fold=1", embedding=[*files, copy]).names
    assert (len(set(names)), len(names), names[-1]) == (24, 24, "embedding2.7.std")


def test_one_model_is_a_text_in_json_and_a_run_of_two_repeats(genres, cli):
    files = [spectrogram_network("at.onnx"), network("cnn.onnx", ["n", 187, 96])]
    one = genres.evaluate(target="Genre", folds=2, embedding=files[:1])
    assert one.settings["embedding"] == str(Path("at.onnx").absolute())
    two = genres.evaluate(target="Genre", folds=2, embedding=files)
    again = cli.json("runs", "repeat", two.run)
    assert again["predictions"] == json.loads(json.dumps(two.predictions))
    cli("bundle", "--out", "b.zip")
    told = cli("import", "b.zip", "--db", "other.sqlite").output
    assert all(file in told for file in files)
    restored = cli.json("runs", "show", two.run, "--db", "other.sqlite")["settings"]["embedding"]
    assert [Path(file).name for file in restored] == files


def test_bands_that_only_some_pieces_have_are_kept_from_efficientat(collection):
    for number in range(8):
        sound(f"c/{number}.wav", seed=number, rate=(22_050, 44_100)[number % 2])
        write(f"c/{number}.ann", f"Mood= {'ab'[number % 2]}")
    collection.import_files("c")
    assert collection.train("plain", target="Mood").details["bandwidth"] is None
    trained = collection.train("m", target="Mood", embedding=spectrogram_network("at.onnx"))
    assert trained.details["bandwidth"] == 22_050


@pytest.mark.parametrize(
    "shape",
    [(16, 1, 1), (16, 1), (1, 1, 16), (7, 16), (16, 187), (16, 47, 24), (16, 6, 1), (6, 3, 16)],
)
@pytest.mark.parametrize("output", ["embedding", "pool"])
def test_the_values_are_found_in_any_shape_of_output(genres, shape, output):
    flat = genres.features("id=clas0", embedding=shaped_network("flat.onnx", (16,)))
    found = genres.features("id=clas0", embedding=shaped_network("e.onnx", shape, output))
    assert found.values.shape == (1, 32) and np.allclose(found.values, flat.values, atol=1e-3)


def test_an_axis_whose_size_is_free_is_time():
    output = np.arange(24.0).reshape(1, 2, 12)
    assert vectors_of(output, ["n", 2, "time"], (1, 187, 96)).tolist() == [[5.5, 17.5]]
    assert vectors_of(np.arange(3.0), ["n"], (3, 187, 96)).tolist() == [[0], [1], [2]]


def test_a_model_that_was_trained_on_the_last_axis_still_predicts(genres):
    flat, pooled = shaped_network("flat.onnx", (16,)), shaped_network("e.onnx", (16, 1, 1))
    assert f"digest={model_digest(Path(flat))}," in embedding_set(Path(flat))
    with as_trained_on([f"embedding:digest={model_digest(Path(pooled))}"]):
        old = genres.train("old", target="Genre", embedding=pooled).details
    new = genres.train("new", target="Genre", embedding=pooled).details
    assert new["columns"] - old["columns"] == 30
    for name in ("old", "new"):
        assert genres.predict(name, "id=clas0").items[0].value == "classical"
