import doctest

import librosa
import numpy as np
import pytest

from builders import sound
from musicdb import UsageError
from musicdb.catalogue import FEATURE_SETS
from musicdb.catalogue.features import feature_sets
from musicdb.features import onsets
from musicdb.features.extract import Clip, extract_features
from musicdb.features.onsets import ONSET_FUNCTIONS, Picking, onset_curve, onset_times, pick_peaks
from musicdb.features.short_frames import FRAME_RATE, RATE
from musicdb.features.spectrum import Block
from musicdb.systems.west.contrast import Contrast, spectral_contrast

SEGMENTATIONS = FEATURE_SETS["contrast"].options["segments"]
STARTS = 0.3 + 0.25 * np.arange(7)


def noise(seconds, seed=0):
    return np.random.default_rng(seed).normal(size=round(seconds * RATE)).astype(np.float32)


def plucks(rate=RATE):
    time, samples = np.arange(2 * rate) / rate, np.zeros(2 * rate, np.float32)
    for number, start in enumerate(STARTS):
        age = (time - start).clip(min=0)
        samples += np.exp(-25 * age) * np.sin(2 * np.pi * (400 + 170 * number) * age)
    return samples


def stft(samples):
    window = librosa.filters.get_window("hamming", 512)
    window /= np.linalg.norm(window)
    return librosa.stft(samples, n_fft=512, hop_length=256, window=window, center=False)


def rows(segments, *blocks):
    extractor = Contrast(segments)
    for samples in blocks:
        extractor.add(Block(samples, RATE))
    return extractor.result()


@pytest.mark.parametrize("function", ONSET_FUNCTIONS)
@pytest.mark.parametrize("rate", [8000, 22050, 96000])
def test_each_function_finds_plucked_notes_within_30_ms(function, rate):
    times, curve = (find(plucks(rate), rate, function) for find in (onset_times, onset_curve))
    # The paper's thresholds also pass faint ripples in the decays.
    clear = curve[np.rint(times * FRAME_RATE).astype(int)] > curve.max() / 100
    assert times[clear] == pytest.approx(STARTS, abs=0.03)


def test_curves_follow_their_definitions_on_librosas_spectrum():
    samples = noise(4)  # more than one batch
    spectrum = stft(np.pad(samples, (768, 0)).astype(float))
    mel = librosa.filters.mel(sr=RATE, n_fft=512, n_mels=40, norm=None)
    change = np.diff(np.abs(spectrum))
    turn = np.abs(np.angle(spectrum[:, 2:] * spectrum[:, 1:-1].conj() ** 2 * spectrum[:, :-2]))
    expected = {
        "fft-second": np.diff(change.clip(min=0)).clip(min=0),
        "fft-phase": turn * change[:, 1:],
        "fft": change[:, 1:].clip(min=0),
        "mel": (mel @ change[:, 1:]).clip(min=0),
        "mel-phase": mel @ turn / mel.sum(axis=1)[:, None] * (mel @ change[:, 1:]),
    }
    for function, bands in expected.items():
        curve = onset_curve(samples, RATE, function)
        # The first two frames look back on silence, which has no phase.
        assert curve[2:] == pytest.approx(bands.sum(axis=0).clip(min=0)[2:], abs=0.01)


def test_mel_bands_calm_vibrato():
    time = np.arange(RATE) / RATE
    voice = np.sin(2 * np.pi * 4000 * time + 20 * np.sin(2 * np.pi * 4 * time))
    assert onset_curve(voice, RATE, "mel")[9:].max() < onset_curve(voice, RATE, "fft")[9:].max() / 2


@pytest.mark.parametrize("picking", [Picking(30, 0, 16), Picking(30, 1.7, 14), Picking(5, 1.1, 2)])
def test_peak_picking_against_a_plain_loop(picking):
    curve = np.random.default_rng(0).integers(0, 30, 500).astype(float)
    half, reach = picking.median // 2, picking.isolation // 2
    mirrored = np.pad(curve, half, mode="reflect")
    expected = [
        n
        for n, value in enumerate(curve)
        if value > picking.weight * np.median(mirrored[n : n + 2 * half + 1])
        and all(value > curve[max(0, n - reach) : n])
        and all(value >= curve[n : n + reach + 1])
    ]
    assert expected and pick_peaks(curve, picking).tolist() == expected


@pytest.mark.parametrize("length", [0, 1, 300, 8000])
def test_silence_has_no_onset(length):
    assert not any(len(onset_times(np.zeros(length), 8000, name)) for name in ONSET_FUNCTIONS)


def test_bad_onset_arguments_are_refused():
    for arguments in [
        (noise(0.1), RATE, "loud"),
        (noise(0.1), 0),
        (np.zeros((900, 2)), RATE),
        (np.full(900, np.nan), RATE),
    ]:
        with pytest.raises(UsageError):
            onset_times(*arguments)
    with pytest.raises(UsageError, match="weight"):
        Picking(30, -1, 16)


def test_the_catalogue_offers_every_function_and_the_example_runs():
    offered = FEATURE_SETS["contrast"].options["onset"]
    assert set(offered) == set(ONSET_FUNCTIONS) and offered[0] == onsets.DEFAULT_FUNCTION
    assert tuple(doctest.testmod(onsets)) == (0, 3)


def test_contrast_is_librosas():
    samples = noise(4)
    frequencies = librosa.fft_frequencies(sr=RATE, n_fft=512)
    kept = frequencies <= 10_000
    expected = librosa.feature.spectral_contrast(
        S=np.abs(stft(samples))[kept], sr=RATE, freq=frequencies[kept], n_bands=5
    )
    # librosa takes 10 log10 of a magnitude.
    assert spectral_contrast(samples)[:, :6] == pytest.approx(2 * expected.T, abs=0.02)


@pytest.mark.parametrize("frame", [512, 4410])
def test_a_tone_raises_its_bands_contrast_and_level_raises_only_valleys(frame):
    hiss = noise(1) / 10
    tone = np.sin(2 * np.pi * 1200 * np.arange(RATE, dtype=np.float32) / RATE)
    plain = spectral_contrast(hiss, frame).mean(axis=0)
    rise = spectral_contrast(hiss + tone, frame).mean(axis=0) - plain
    assert rise.argmax() == 3 and rise[3] > 20
    louder = spectral_contrast(10 * hiss, frame).mean(axis=0)
    assert louder - plain == pytest.approx([0] * 6 + [20] * 6, abs=0.05)


def test_windows_hold_the_means_and_variances_of_their_frames():
    first, second = noise(22), 3 * noise(2, seed=1)
    frames, more = spectral_contrast(first), spectral_contrast(second)

    def moments(*parts):
        return pytest.approx(np.array([[*p.mean(axis=0), *p.var(axis=0)] for p in parts]), rel=1e-3)

    assert len(frames) == pytest.approx(22 * FRAME_RATE, abs=2)
    assert np.array_equal(rows("frames", first, second), np.vstack([frames, more]))
    assert rows("long-frames", second).shape == (19, 12)
    assert rows("whole", first, second) == moments(np.vstack([frames, more]))
    assert rows("fixed", first, second) == moments(frames[:861], frames[861:], more)
    assert rows("sliding", second) == moments(*(more[n : n + 86] for n in range(len(more) - 85)))


def test_segments_run_from_onset_to_onset():
    samples = plucks()
    cuts = np.rint(onset_times(samples, RATE) * FRAME_RATE).astype(int) - 1
    means = np.array([part.mean(axis=0) for part in np.split(spectral_contrast(samples), cuts)])
    assert len(means) > len(STARTS)
    assert rows("onsets", samples)[:, :12] == pytest.approx(means, abs=1e-3)


def test_a_clip_with_no_onset_is_one_segment():
    fading = np.exp(-np.arange(RATE, dtype=np.float32) / 5000)
    assert np.array_equal(rows("onsets", fading), rows("fixed", fading))
    assert len(rows("onsets", fading)) == 1


@pytest.mark.parametrize("segments", SEGMENTATIONS)
def test_short_clips_and_spans_at_any_rate(segments, tmp_path):
    clips = [Clip(sound(tmp_path / f"{rate}.wav", 0.25, rate=rate)) for rate in (8000, 96000)]
    spans = tuple((start / 10, start / 10 + 0.06) for start in range(6))
    clips.append(Clip(sound(tmp_path / "spans.wav"), spans))
    for [held] in extract_features(
        clips, feature_sets(f"contrast:segments={segments}"), cache=None, jobs=1
    ):
        frames = held.frames()
        assert (
            len(frames)
            and frames.shape[1] == len(Contrast.names(segments))
            and np.isfinite(frames).all()
        )
