from . import cascade as cascade
from . import mpeg7 as mpeg7
from . import multilabel as multilabel
