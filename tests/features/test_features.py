"""Feature values, on signals whose answers are known, and the clips that have none."""

import hashlib
import tracemalloc

import numpy as np
import pytest
import soundfile
import soxr

from builders import extract
from musicdb.catalogue.features import feature_names, feature_versions
from musicdb.catalogue.own import DEFAULT_FEATURES, FEATURE_SETS
from musicdb.errors import AudioError, UsageError
from musicdb.features.extract import Clip
from musicdb.features.moments import Moments
from musicdb.features.own import network
from musicdb.features.own.cnn import Embedding
from musicdb.features.own.timbre import spectral_shape
from musicdb.features.spectrum import FRAME, HOP, Spectrogram, load_librosa

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")

RATE = 22050
EVERY_SET = "+".join(name for name in FEATURE_SETS if not name.startswith("embedding"))


def noise(seconds, seed=0):
    return 0.1 * np.random.default_rng(seed).standard_normal(round(seconds * RATE))


def sine(seconds, hertz):
    return np.sin(2 * np.pi * hertz * np.arange(round(seconds * RATE)) / RATE)


def music(seconds, seed=0):
    return noise(seconds, seed) * (1.1 + sine(seconds, 3)) + 0.2 * sine(seconds, 440)


@pytest.fixture
def write(tmp_path):
    def write(samples, rate=RATE):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.wav"
        soundfile.write(path, samples, rate, subtype="FLOAT")
        return path

    return write


def vector(path, *spans, spec=EVERY_SET):
    return extract([Clip(path, spans)], spec, cache=None)[0]


def named(path, *spans):
    return dict(zip(feature_names(EVERY_SET), vector(path, *spans), strict=True))


def test_a_spec_joins_its_sets_in_order(write):
    path = write(music(1))
    parts = [vector(path, spec="rhythm"), vector(path, spec="timbre")]
    assert np.array_equal(vector(path, spec="rhythm+timbre"), np.concatenate(parts))
    assert feature_names("rhythm + Timbre") == feature_names("rhythm") + feature_names("timbre")
    assert list(feature_versions(DEFAULT_FEATURES)) == DEFAULT_FEATURES.split("+")
    assert len(set(feature_names(EVERY_SET))) == len(vector(path))


@pytest.mark.parametrize("spec", ["", "timbre+", "timber"])
def test_an_unknown_set_lists_the_known_ones(spec):
    with pytest.raises(UsageError, match="timbre, rhythm"):
        feature_names(spec)


def test_spectrogram_and_shape_agree_with_librosa():
    librosa = load_librosa()
    samples = music(4).astype(np.float32)
    ours = Spectrogram(samples, RATE)
    bins = len(ours.frequencies)
    theirs = np.abs(librosa.stft(samples, n_fft=FRAME, hop_length=HOP, center=False))[:bins]
    np.testing.assert_allclose(ours.power, theirs.T**2 / np.mean(theirs**2), rtol=1e-3, atol=1e-6)
    expected = [
        getattr(librosa.feature, f"spectral_{name}")(S=theirs, freq=ours.frequencies)[0]
        for name in ("centroid", "bandwidth", "rolloff")
    ]
    shape = spectral_shape(theirs.T, ours.frequencies)
    np.testing.assert_allclose(shape, np.column_stack(expected), rtol=3e-3)


def test_moments_equal_those_of_all_rows_together():
    rows = np.random.default_rng(0).normal(1000, 1, (50, 3))
    moments = Moments(3)
    for part in np.split(rows, [1, 20]):
        moments.add(part)
    np.testing.assert_allclose(moments.mean, rows.mean(axis=0))
    np.testing.assert_allclose(moments.deviation, rows.std(axis=0))


def test_a_tone_is_peaked_and_noise_is_flat(write):
    tone, hiss = named(write(0.5 * sine(2, 1000))), named(write(noise(2)))
    assert tone["timbre.centroid.mean"] == pytest.approx(1000, rel=0.03)
    assert hiss["timbre.centroid.mean"] == pytest.approx(5000, rel=0.03)
    # White noise has exponentially distributed power, whose flatness is −2.51 dB.
    assert hiss["timbre.flatness.mean"] == pytest.approx(-2.51, abs=0.1)
    assert tone["timbre.contrast3.mean"] > hiss["timbre.contrast3.mean"] + 3


@pytest.mark.parametrize(("hertz", "octave"), [(1.5, "1-2Hz"), (6, "4-8Hz")])
def test_tremolo_shows_in_its_modulation_octave(write, hertz, octave):
    values = named(write(noise(8) * (1.5 + sine(8, hertz))))
    band = [name for name in values if name.startswith("rhythm.modulation.band5.")]
    assert max(band, key=values.get).endswith(octave)


def test_clicks_have_a_pulse_and_move_all_bands_together(write):
    clicks = noise(8) * (0.02 + (np.arange(8 * RATE) % (RATE // 2) < 500))
    beat, hiss = named(write(clicks)), named(write(noise(8)))
    assert beat["rhythm.pulse_clarity.all"] > 0.7 > 0.3 > hiss["rhythm.pulse_clarity.all"]
    assert beat["texture.correlation.band2.band6"] > 0.9
    assert abs(hiss["texture.correlation.band2.band6"]) < 0.2


def test_intervals_do_not_depend_on_the_key(write):
    def chord(root, *semitones):
        return named(write(sum(0.1 * sine(1, root * 2 ** (step / 12)) for step in semitones)))

    # Three major thirds divide the octave evenly, which the third coefficient measures.
    name = "tonal.chord.interval3.mean"
    low, high, diminished = chord(880, 0, 4, 8), chord(1046.5, 0, 4, 8), chord(880, 0, 3, 6, 9)
    assert low[name] == pytest.approx(high[name], abs=0.05)
    assert low[name] > diminished[name] + 0.4


@pytest.mark.parametrize("gain", [1e-3, 1e30])
def test_gain_changes_nothing(write, gain):
    samples = music(3)
    np.testing.assert_allclose(
        vector(write(samples * gain)), vector(write(samples)), rtol=1e-3, atol=1e-3
    )


@pytest.mark.parametrize("rate", [44100, 96000])
def test_a_higher_sample_rate_changes_little(write, rate):
    samples = music(3)
    resampled = write(soxr.resample(samples, RATE, rate), rate)
    np.testing.assert_allclose(vector(resampled), vector(write(samples)), rtol=0.02, atol=0.05)


def test_spans_are_pooled_and_the_rest_is_ignored(write):
    path = write(np.concatenate([0.5 * sine(1, 500), noise(1), 0.5 * sine(1, 1500)]))
    values = named(path, (0, 1), (2, 3))
    assert values["timbre.centroid.mean"] == pytest.approx(1000, rel=0.03)
    assert values["timbre.centroid.std"] == pytest.approx(500, rel=0.03)


@pytest.mark.parametrize(
    ("samples", "rate", "spans"),
    [
        (noise(0.25), RATE, ()),
        (noise(1), 8000, ()),
        (np.eye(1, RATE, 0)[0], RATE, ()),
        (np.eye(1, RATE, RATE - 1)[0], RATE, ()),
        (np.concatenate([noise(0.1), np.zeros(20 * RATE), noise(0.1)]), RATE, ()),
        (np.concatenate([np.zeros(31 * RATE), noise(1)]), RATE, ()),
        (noise(1), RATE, tuple((start / 10, start / 10 + 0.051) for start in range(8))),
        (noise(1), RATE, ((0, 0.01), (0.5, 1.2), (5, 6))),
    ],
    ids=["shortest", "8 kHz", "first", "last", "gap", "late", "tiny spans", "past the end"],
)
def test_awkward_audio_gives_finite_values(write, samples, rate, spans):
    values = vector(write(samples, rate), *spans)
    assert isinstance(values, np.ndarray), values
    assert values.dtype == np.float32
    assert np.isfinite(values).all()


def test_each_bad_clip_gets_its_cause_and_the_rest_go_on(write, tmp_path, capfd):
    broken = tmp_path / "broken.wav"
    broken.write_bytes(b"RIFF not audio" * 20)
    causes = {
        Clip(tmp_path / "absent.wav"): "missing",
        Clip(tmp_path): "not a file",
        Clip(broken): "audio",
        Clip(write(np.zeros(RATE))): "silent",
        Clip(write(np.full(RATE, 0.5))): "silent",
        Clip(write(noise(0.1))): "too short",
        Clip(write(noise(1)), ((0.2, 0.3),)): "too short",
        Clip(write(noise(1)), ((5, 6),)): "too short",
        Clip(write(np.append(noise(1), np.nan))): "not numbers",
    }
    *errors, good = extract([*causes, Clip(write(music(1)))], EVERY_SET, cache=None)
    for (clip, cause), error in zip(causes.items(), errors, strict=True):
        assert isinstance(error, AudioError)
        assert str(error).startswith(f"{clip.path}: ")
        assert cause in str(error).removeprefix(str(clip.path))
    assert isinstance(good, np.ndarray)
    assert capfd.readouterr().err == ""


def test_jobs_do_not_change_the_values(write):
    clips = [Clip(write(music(1, seed))) for seed in range(10)]
    steps = []
    one = extract(clips, EVERY_SET, cache=None, jobs=1)
    two = extract(clips, EVERY_SET, cache=None, jobs=2, progress=lambda *step: steps.append(step))
    assert np.array_equal(one, two)
    assert steps[-1][1:] == (10, 10)


def test_memory_does_not_grow_with_length(write):
    def peak(path):
        tracemalloc.start()
        try:
            assert isinstance(vector(path), np.ndarray)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    load_librosa()
    assert peak(write(noise(360))) < 1.3 * peak(write(noise(120)))


def test_the_embedding_follows_the_music_second_by_second():
    rows = Embedding.rows(np.concatenate([music(6), sine(6.4, 220)]).astype(np.float32))
    assert rows.shape == (12, len(feature_names("cnn")) // 2)
    halves = rows[1:3].mean(axis=0), rows[9:11].mean(axis=0)
    nearer = np.argmin([np.linalg.norm(rows - half, axis=1) for half in halves], axis=0)
    assert nearer[:5].tolist() + nearer[7:].tolist() == [0] * 5 + [1] * 5


def test_the_networks_weights_go_with_the_version_of_its_feature_set():
    """Stored models rely on the embedding, so other weights need another version."""
    digest = hashlib.sha256(network.WEIGHTS.read_bytes()).hexdigest()[:12]
    assert (digest, feature_versions("cnn")) == ("176a5c9045f3", {"cnn": 1})
