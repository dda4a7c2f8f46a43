from mpinterp.nodes.families import *
from mpinterp.polynomials.interpolant import *
from mpinterp.polynomials.norms import *
from mpinterp.polynomials.newton import *
from mpinterp.polynomials.sampling import *
from mpinterp.polynomials.supremum import sup_error
from mpinterp.polynomials.lebesgue import *
from mpinterp.polynomials.adaptive import approximate
