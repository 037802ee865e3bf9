"""Heittola (2003), "Automatic Classification of Music Signals": genres, instruments and drums.

The genre classifiers
---------------------
``mfcc`` has the cepstral coefficients 1 to 16 of a frame every 15 ms: a pre-emphasis of 0.97, a 20
ms Hamming window, the mean magnitudes in 40 mel bands from 80 Hz, the natural logarithm and a
cosine transform. ``delta`` is the slope of each coefficient over three frames.

The frames of one feature set are a stream, and the features in a frame are its columns. A set that
gives one vector is a stream of one frame. All models except ``mahalanobis`` standardise the
columns, fit a density for each class in each stream, add the streams' log-likelihoods and choose
the class with the highest sum. Class priors are equal. ``mmi`` follows equations 5.33 to 5.36. A
block is the 30 s of audio that musicdb reads at a time.

Departures from the thesis: genres
----------------------------------
- Audio. The thesis: 44.1 kHz, with bands up to half of that. Here: 22,050 Hz, with bands up to 10
  kHz, above which resamplers and codecs differ; a transform of 512 points.
- Level. The thesis: normalises the signal. Here: normalises each 30 s block; no frame or delta
  crosses blocks, and deltas repeat the end frames.
- Silence. The thesis: no rule. Here: frames 60 dB below the block's loudest are left out, and band
  magnitudes have a floor.
- Test audio. The thesis: the first 25 s of the excerpt. Here: all the selected time.
- Training frames. The thesis: all. Here: about ``frames`` a density, drawn equally from its
  pieces: at least one and at most 4,000 a piece, and fewer where all samples together would pass
  2**25 values.
- Training sequences. The thesis: whole excerpts. Here: runs of 25 frames from all over the piece,
  concatenated in order; so left-right models learn shorter state durations.
- Standardised features. The thesis: not clipped. Here: clipped at ten standard deviations;
  constant columns are ignored.
- Combining streams. The thesis: a plain product, since all streams have the same shape. Here: each
  log-likelihood is divided by the stream's numbers of frames and columns; decisions on
  ``mfcc+delta`` are the same.
- Model size. The thesis: fixed. Here: at most one Gaussian for every ``max(10, 2 * columns + 1)``
  frames, and no more states than the longest sequence has frames.
- Variances. The thesis: no floor given. Here: at least 0.01, or one over the density's number of
  frames if that is more.
- Unused parts. The thesis: no rule. Here: a Gaussian or state with no frames keeps its parameters,
  and an allowed transition never falls to zero.
- Initialisation. The thesis: a k-means cluster for each state. Here: also k-means for the
  Gaussians of each state or mixture; one run of ten iterations, on 50 frames for each cluster;
  self-transitions start at a probability of about 0.9.
- Left-right. The thesis: defined by figure 5.7. Here: starts in the first state, stays or moves to
  the next, and may end anywhere; no skips. In ``heittola-hmm`` the first state also follows the
  last (``cyclic``): a chain learned from short samples would spend most of a long excerpt in its
  last state.
- Discrimination. The thesis: plain subtraction, which can give negative variances and
  probabilities. Here: a Gaussian's η is halved until it keeps a quarter of its count and
  variances, and is 0 after eight tries; a transition keeps a quarter of its count; start
  probabilities come from the class's own pieces.
- Recognising the training set. The thesis: whole excerpts, ``mfcc`` only, up to five rounds. Here:
  the sampled frames, each stream separately, exactly ``rounds`` rounds.
- Subgenres. The thesis: a fixed list. Here: those of the training pieces, except any that has only
  one piece or makes up its whole class.
- Probabilities. The thesis: none. Here: the softmax of ``-sharpness * log(1 + gap)``, where
  ``gap`` is how far a class's score lies below the best. The sharpness is fitted on inner folds
  that keep artists apart, with a quarter of the frames, until 100 pieces are tested; with no such
  fold, on the training pieces, which overstates it.
- k-NN distance. The thesis: the covariance of all training points. Here: that of the sampled
  points, with Ledoit-Wolf shrinkage, so that it always has an inverse.
- k-NN vote. The thesis: a majority for each point. Here: pooled over the piece and divided by
  class size; nearer points break ties; probabilities are the shares plus 0.02, normalised and not
  calibrated.
- Evaluation. The thesis: five random 70/30 splits. Here: whichever folds or split you choose.

Departures from the thesis: drums
---------------------------------
- Audio is analysed at 22,050 Hz and up to 10 kHz, and a decision is made every second.
- The sinusoidal model works on the short-time spectrum: peaks 6 dB above their surroundings that
  last three frames are lowered to the noise level. The thesis subtracts sinusoids in time.
- The residual is pre-emphasised (0.97) before the band energy ratios, since the remains of the
  bass otherwise outweigh the cymbals. The mel bands are rectangular.
- The thesis gives no lengths for its filters: ripple is removed by a moving average of 25 ms, and
  the trend by subtracting one of 0.3 s.
- MFCCs come from the signal itself, one of the two best settings of table 6.18, and are those of
  the genre classifiers, whose departures for ``gmm`` and ``mahalanobis`` hold here too.
- Presence and absence have equal weight, and classifiers learn from a bounded sample of seconds.
- With ``genres=on``, the two mixtures of all genres compete beside those of each genre, so that
  pieces with no genre count too.
- ``drums-knn`` pools the votes of three seconds.
- For the combination, the distributions of periodicity are taken as log-normal, of one variance
  and crossing at the threshold; the mixtures' ratio is scaled on held-out training artists.
- Decisions are smoothed, and silence counts as absence.
- All annotated seconds are scored, not only stable segments of over five seconds, and the pieces
  are split as you tell ``evaluate``, not in halves by genre and content.

Departures from the thesis: instruments
---------------------------------------
Those of the features and densities apply too.

- When an instrument counts. The thesis: in the melody, or first or second in the accompaniment.
  Here: wherever the condition holds; ``prominent=on`` is the thesis's rule.
- Instruments. The thesis: five, with bowed instruments, saxophones and vocals as groups. Here: any
  condition, with the taxonomy's families.
- Intervals. The thesis: ten seconds, one a piece. Here: any length and number.
- Threshold. The thesis: one for each instrument, at the equal error point of the evaluation. Here:
  the equal error point on artists held out of the training data, using densities fitted to half
  the frames; if no artist can be held out, on the training intervals.
- Reported rate. The thesis: accuracy at the equal error point. Here: ``1 - eer`` is that figure;
  ``balanced_accuracy`` uses the trained threshold.
- Ratio. The thesis: of the segment's likelihoods. Here: divided by the numbers of frames and
  features, so that intervals of different lengths are comparable, then compressed by a signed
  logarithm and scaled to a probability.
- Background. The thesis: trained once for all instruments. Here: trained for each detector, on its
  training intervals.
- Training data. The thesis: no limit is given. Here: a sample of ``frames``, and fewer Gaussians
  when frames are few.
- Split. The thesis: five random splits, 60% to train. Here: any; by default five folds that keep
  artists apart.
- ROC plot. The thesis: false rejections against false acceptances. Here: true positive rate
  against false positive rate.
- Time. The thesis: classifies given segments. Here: ``predict`` also slides over the piece.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
