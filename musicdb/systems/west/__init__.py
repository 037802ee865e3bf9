"""West and Cox (2005), "Finding an optimal segmentation for audio genre classification".

Its onset detection functions are in ``musicdb.features.onsets``, for ``musicdb onsets`` too.

The features and the model
--------------------------
Audio is mono at 22,050 Hz, in Hamming frames of 512 samples that overlap by half. A frame has 12
values in dB: the contrast (peak over valley) and the valley of six bands, divided at 200, 400,
800, 1,600 and 3,200 Hz. A segment has 24: the means and the variances of its frames.

A frame is an onset if the detection function there exceeds a weight times the median of the 30
frames around it, and is the highest within the isolation window. ``fft-second`` has a weight of
0.9 and an isolation of 14 frames. The others have 16 frames, with a weight of 0.2 for ``fft`` and
``fft-phase``, and 0 for ``mel`` and ``mel-phase``.

Each node of the tree puts its classes into two groups in every possible way, fits a Gaussian to
each group, and sends each vector to the nearer one by Mahalanobis distance. It keeps the pair that
most lowers the Gini index. The tree is not pruned. A piece goes to the class with the highest
total log likelihood over the leaves that its vectors reach. Several feature sets are concatenated
frame by frame, with the shorter sequences stretched to the length of the longest.

Departures from the paper
-------------------------
Where the paper is silent:

- The paper takes spectral contrast from Jiang and others (2002) and gives no settings. The bands
  are librosa's, ending at 10 kHz, and a peak or valley is the mean of 2% of a band's bins. No
  decorrelating transform follows, since it would have to be fitted to the training pieces.
- Energy in the onset functions is FFT magnitude. There are 40 Slaney mel bands, and a band's phase
  deviation is the weighted mean of its bins' absolute deviations.
- The median and isolation windows are centred: 16 frames are 8 on each side.
- ``fft-second`` rectifies both differences. ``fft-phase`` rectifies after summing, as section 6.1
  says of ``mel-phase``.
- The audio before the first onset is a segment, and so is a clip with no onset or one shorter than
  its window. An onset within four frames of a block's edge makes no cut. A last ``fixed`` window
  under 5 s joins the one before.
- A pair of Gaussians is diagonal if either group has fewer than two vectors for each column. Every
  variance is raised by 0.001 of the column's variance in the node.
- Leaf counts are scaled to equal priors before they are smoothed. In the opposite order, a rare
  class would win small leaves that contain none of its vectors.

Changes:

- Audio is read in blocks of about 30 s, each brought to the same level, and silent blocks are
  dropped. Only with ``segments=whole`` does a segment cross from one block or selected interval to
  the next. Peaks and valleys have a floor 70 dB below the block's level.
- Where no pair lowers the Gini index by Mahalanobis distance, as when one class lies inside
  another, the pairs are tried again by likelihood. If that fails too, the node is a leaf.
- A node with more than eight classes tries each class against the rest, and each cut along the
  main axis of the class means, in place of every grouping.
- Memory and time are bounded. Training takes at most ``vectors`` vectors and six million values;
  the tree stops at depth 200; and once the full covariances hold 16 million values, further splits
  are diagonal. Prediction uses every vector.
- Probabilities are the softmax of the mean log likelihood. It has the same winner as the paper's
  sum, whose softmax is nearly always 0 or 1. They are not calibrated.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
