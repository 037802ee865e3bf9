"""Jiang's thesis (2009) on recognising instruments by cascades of classifiers.

The recipes
-----------
They analyse Hamming frames of 120 ms every 40 ms, and average the frames' confidences over each
second. The log spectra of ``jiang-spectrum`` are those of figure 4.5, from 60 dB below the mean
power. Its search merges ``smoothing`` bins at each of four coarser resolutions (4.5).

The cascade multiplies the confidences along a path (5.3). Where it names no instrument, it answers
with the narrowest family whose confidence reaches both 0.5 and the threshold, and in which it has
predicted nothing else. The learned tree answers with Hornbostel-Sachs families. An instrument that
is missing from a hierarchy is placed directly under its root.

Departures from the thesis
--------------------------
- Audio. The thesis: the left channel at 44.1 kHz. Here: mono at 22.05 kHz up to 10 kHz, so 29
  flatness bands and not 32. Frames have equal power, and those 40 dB below the loudest are
  dropped.
- Basis. The thesis: of each sound; 38 coefficients, and statistics of the basis. Here: of each
  second in the recipes, and of each 30 s in the feature set; signs are fixed; 11 coefficients and
  no statistics.
- Harmonics. The thesis: no pitch estimator or scale is given. Here: a harmonic sieve; dB below the
  strongest peak.
- Tristimulus. The thesis: ``Ev`` starts at the fourth harmonic as printed. Here: at the second, as
  the prose implies; the deviation is unsigned.
- Attack, roll-off. The thesis: empirical thresholds. Here: 2% to 80% of the peak mean square; 85%.
- Centroid, flux. The thesis: the power centroid is of a whole segment; flux is a sum. Here: of
  each frame; a mean.
- Ratios. The thesis: unbounded. Here: within ±10, and 0 over a zero or in the last frame.
- Classifiers. The thesis: Weka's and SQL Server's, on every frame. Here: an unpruned entropy tree
  with leaves of 10, k-NN and Gaussian naive Bayes, on standardised columns of a sample of frames.
- Thresholds. The thesis: λ = 0.4 in chapter 3, otherwise not given. Here: tuned on mixtures and
  passages of held-out notes, as for the default.
- Tags for each frame. The thesis: mostly 2, for mixtures of two. Here: 4, which the thesis also
  tries.
- Subtraction. The thesis: what is subtracted is not given. Here: the instrument's best-fitting
  reference magnitudes, until 1% of the energy is left.
- Spectrum score. The thesis: ``conf + (1 - dist)``, normalisation not given; k of 1 to 7. Here:
  half of that, on spectra of norm 1 with ``dist`` divided by √2; k = 3, as in 6.4.
- Pruning. The thesis: moving averages; a fixed share is dropped, which can lose neighbours. Here:
  norms of runs of bins, whose distance is a lower bound: the neighbours are those of brute force,
  but for ties within rounding.
- Cascade nodes. The thesis: groups A to D chosen by accuracy on frames (5.6); flatness above and
  spectra at the bottom (6.4). Here: groups A to E, and spectra where all children are instruments,
  chosen on two folds of held-out notes; one classifier a node, for the next level only; every
  branch is followed.
- Schemas. The thesis: figures 5.1 and 5.2, without membranophones. Here: musicdb's own assignment
  of its instruments to families, drums and electrophones too; no level for articulation.
- Learned tree. The thesis: clusters of frames of one pitch, with playing techniques apart; ``1 -
  r²`` as printed. Here: each instrument's mean features over all its notes; ``1 - r``, or ``sqrt(2
  (1 - r))`` for ``ward``, ``median`` and ``centroid``. Trees are compared by their recognition,
  not by the cluster score of table 6.3.
- Test mixtures. The thesis: made from the training sounds. Here: any pieces that training has not
  seen.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
