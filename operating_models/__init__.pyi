from .arctic_cod import ArcticCod as ArcticCod
from .assessed_stock import AssessedStock as AssessedStock
from .coastal_cod import CoastalCod as CoastalCod
from .gulf_cod import GulfCod as GulfCod
from .life_history import LifeHistory as LifeHistory
from .mackerel import Mackerel as Mackerel
from .myers_cod import MyersCod as MyersCod
