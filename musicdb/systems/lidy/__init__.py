"""Lidy and Rauber (2005): rhythm patterns, spectrum descriptors and psycho-acoustic steps.

The features and the model
--------------------------
Each set describes 24 critical bands of audio at 44,100 Hz, in segments of 5.94 s. ``rp`` has each
band's modulation at 60 rates from 0.17 to 10.09 Hz, and ``rh`` its sum over the bands; both take
the median of the segments. ``ssd`` has each band's mean, median, variance, skewness, kurtosis,
minimum and maximum. ``s4=off`` also leaves out S5 and S6, which take decibels, and with ``s5=off``
S6 reads decibels as phon.

In ``pairwise-svm`` the most votes win, and summed margins break ties. A ``cost`` of 0 chooses
among 0.1, 1, 10 and 100 on inner folds.

Departures from the paper
-------------------------
Changed:

- Audio is read in blocks of about 30 s, each scaled to unit RMS, which is taken as 70 dB SPL. A
  recording's own level therefore has no effect. Silent blocks are skipped.
- Segments follow each other, without the paper's lead-in, fade-out and step-width options. What
  remains of a block after its last whole segment is dropped.
- A block shorter than a segment is one segment: padded with its mean for R1, and unpadded for
  ``ssd``. It counts only if it is at least half as long as the piece's longest segment.
- Past 2,048 segments (3.4 hours), an evenly spaced selection stands for the piece.

Chosen where the paper names a step without its formula or settings:

- S1: 1,024-sample frames; a segment is 512 frames.
- S3: the spreading function of Schroeder, Atal and Hall, on power.
- S4: levels below 0 dB are raised to it.
- S5: the contours of ISO 226:2003 at the bands' centres, held constant above 12.5 kHz and extended
  past the standard's 90 phon; whatever is inaudible is 2.4 phon.
- S6: 2^((phon - 40) / 10) from 40 phon up, and (phon / 40)^2.642 below.
- R1: amplitudes of bins 1 to 60, without the constant term.
- R2: the weight 1 / (f / 4 + 4 / f), with f in Hz.
- R3: the absolute difference of neighbouring rates, then a Gaussian of deviation one band and one
  bin.
- ``ssd``, ``rh``: no masking; excess kurtosis; skewness and kurtosis 0 for a constant band.
- SVM: LIBSVM with a linear kernel, on standardised features clipped to ±5, with classes weighted
  equally.

Standardisation undoes any fixed weighting of features, so ``r2`` matters to the model only with
``r3=on``.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
