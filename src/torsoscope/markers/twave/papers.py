"""The papers that the T-wave markers come from, as the page and the report cite them."""

MEO_REPOLARIZATION = "Meo et al. 2020, Body surface mapping of repolarization heterogeneity"
MEO_VULNERABILITY = "Meo et al. 2020, Surface T-wave and vulnerability to VF"
ARINI = "Arini et al. 2008, T-wave width"
ORINI = "Orini et al. 2015, Validation of the V-index"
