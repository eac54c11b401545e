"""`thermal-r0` as a user would write it for `lmm.define_model`."""

import numpy as np


def briere(tas, scale, lowest, highest):
    return scale * tas * (tas - lowest) * np.sqrt(highest - tas)


def relative_r0(tas):
    biting = briere(tas, 2.03e-4, 11.7, 42.3)
    competence = -206 + tas * (25.2 - 0.54 * tas)
    mortality = -np.log(0.522 + tas * (0.0367 - 8.28e-4 * tas))
    parasite_development = briere(tas, 1.11e-4, 14.7, 34.4)
    egg_to_adult = -4.77 + tas * (0.453 - 9.24e-3 * tas)
    eggs = -97.7 + tas * (8.61 - 0.153 * tas)
    mosquitoes = eggs * egg_to_adult * briere(tas, 1.11e-4, 14.7, 34) / (mortality * mortality * mortality)
    r0 = biting * np.sqrt(competence * np.exp(-mortality / parasite_development) * mosquitoes) / 87.1331
    return np.where((eggs > 0) & (egg_to_adult > 0) & (tas < 34), np.minimum(r0, 1), 0)
