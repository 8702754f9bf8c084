"""The papers that the T-wave markers come from, as the page and the report cite them."""

MEO_REPOLARIZATION = "Meo et al. 2020, Body surface mapping of repolarization heterogeneity"
MEO_VULNERABILITY = "Meo et al. 2020, Surface T-wave and vulnerability to VF"
ARINI = "Arini et al. 2008, T-wave width"
ORINI = "Orini et al. 2015, Validation of the V-index"

# The columns that the setting `definitions` changes.
BY_DEFINITIONS = frozenset(
    (
        *("asy", "kurt", "dtw_lv_rv", "cr_pct", "nmse_pct", "theta_pt_deg", "t_end_spread_ms"),
        *("twr_pct", "t_dipolar_mv2_ms", "t_nondipolar_mv2_ms"),
        *(f"{name}{part}_deg" for name in ("tmd", "utmd") for part in ("", "_rise", "_fall")),
        *("cr_floor_pct", "nmse_floor_pct", "twr_floor_pct", "t_nondipolar_floor_mv2_ms"),
        "kurt_floor",
    )
)
