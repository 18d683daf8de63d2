"""The kinds of study. Each is named, not imported, so that a run loads only its own."""

KINDS = {
    "life-cycle-cost": "studies._kinds.life_cycle:LifeCycleStudy",
    "reliability": "studies._kinds.reliability:ReliabilityStudy",
    "rbdo": "studies._kinds.rbdo:RbdoStudy",
    "robust": "studies._kinds.robust:RobustStudy",
    "survival": "studies._kinds.survival:SurvivalStudy",
    "fragility": "studies._kinds.fragility:FragilityStudy",
    "complex-modes": "studies._kinds.complex_modes:ComplexModesStudy",
    "stochastic-ida": "studies._kinds.stochastic_ida:StochasticIdaStudy",
    "telm": "studies._kinds.telm:TelmStudy",
    "records": "studies._kinds.records:RecordsStudy",
}
