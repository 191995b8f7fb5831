# lazy_loader reads these imports at run time, as type checkers do.
from . import plot as plot
from .api import estimate as estimate
from .api import sample as sample
from .api import violation_curve as violation_curve
from .api import volume as volume
from .api import worst_case as worst_case
from .building.build import build_problem as build_problem
from .errors import ClusterError as ClusterError
from .errors import DistprobError as DistprobError
from .errors import DistprobWarning as DistprobWarning
from .errors import EmptySetError as EmptySetError
from .errors import FlatSetError as FlatSetError
from .errors import InputError as InputError
from .errors import MethodError as MethodError
from .errors import NoAnswerError as NoAnswerError
from .errors import UnboundedSetError as UnboundedSetError
from .files.reader import read_table as read_table
from .fitting import curve_fit as curve_fit
from .fitting import fit as fit
from .noise.adaptive import Adaptive as Adaptive
from .noise.gaussian import Gaussian as Gaussian
from .noise.uniform import Uniform as Uniform
from .problem import Problem as Problem
from .results.estimate import Estimate as Estimate
from .results.worst_case import WorstCase as WorstCase
from .runs.saved import load as load
from .runs.session import ray_session as ray_session
from .runs.study import study as study
from .runs.sweep import sweep as sweep

__version__: str
