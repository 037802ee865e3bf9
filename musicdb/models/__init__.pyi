from . import knn as knn
from . import logistic as logistic
from . import regressors as regressors
from . import ridge as ridge
from . import scaling as scaling
from . import svm as svm
from . import trend as trend
