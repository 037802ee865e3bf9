"""Tzanetakis, Essl and Cook (2001), "Automatic musical genre classification of audio signals".

How a node chooses its feature sets
-----------------------------------
With ``nodes=paper``, the top-level genres of music use ``surface`` and ``beat``, those below
``classical`` use ``surface``, and those below ``speech`` use ``cepstrum``. Every other node
chooses the sets with the lowest log loss on inner folds. With up to three sets it tries every
combination; with more, it tries each alone and all together. The model recognises the paper's sets
by their sizes of 9, 8 and 10 columns. If any other set is present, every node chooses its sets. So
does a node whose sets from the paper are missing.

If some top-level value is ``speech``, ``spoken``, ``spoken word`` or ``talk``, an extra node at
the top separates speech from music. A ``shrinkage`` of 0 chooses among six values from 0.001 to
0.9.

Departures from the paper
-------------------------
Changed:

- Audio is read in blocks of about 30 s, each scaled to unit RMS. Silent blocks are skipped, and no
  window crosses a block's end.
- Equation 7 subtracts the previous output, which makes a high-pass filter. It is added here, for
  the low-pass filter that the text describes.
- Each wavelet band is smoothed at its own rate, with the time constant of a pole of 0.99 at the
  full rate. Envelopes are computed once a block and then windowed.
- Audio shorter than the 65,536-sample beat window is one window. Missing peaks give zeros.
- Features are standardised and clipped to ±5, and covariances are shrunk, so that small classes
  and wide sets work.
- The hierarchy is the collection's own, not the paper's tree of 15 nodes.

Chosen where the text available to us is silent:

- Frames have a Hann window and do not overlap; nor do texture windows. A piece is the mean of its
  texture windows, weighted by length. Roll-off is at 85% of the summed magnitude.
- The MFCCs are librosa's, from 40 mel bands. Their number and their statistics are ours.
- The wavelet transform has four levels, giving five bands. DAUB4 is read as four coefficients
  (``db2``).
- A window's "first five peaks" are its five highest positive ones from 40 to 200 BPM. Each adds
  its height to a bin 1 BPM wide. The histogram's peaks rank by height, at least 4 BPM apart.
- The sets for speech against music are chosen inside the training data.
- The paper scores only the nodes. To name one class as well, a class's probability is the product
  along its path, with branch priors that make all classes equally likely. A node's probabilities
  fall as a power of one plus the gap in log likelihood; the power, ``sharpness``, is fitted on the
  inner folds.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
