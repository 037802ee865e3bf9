from . import embedding as embedding
from . import mfcc as mfcc
