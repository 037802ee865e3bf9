from . import gmm as gmm
from . import hmm as hmm
from . import mahalanobis as mahalanobis
from . import mmi as mmi
from . import periodicity as periodicity
from . import ratio as ratio
from . import subgenres as subgenres
