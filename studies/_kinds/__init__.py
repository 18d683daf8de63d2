"""The kinds of study. Each is named, not imported, so that a run loads only its own."""

KINDS = {
    "design": "studies._kinds.design._study:DesignStudy",
    "life-cycle-cost": "studies._kinds.life_cycle._study:LifeCycleStudy",
    "reliability": "studies._kinds.reliability._study:ReliabilityStudy",
    "rbdo": "studies._kinds.rbdo._study:RbdoStudy",
    "robust": "studies._kinds.robust._study:RobustStudy",
    "survival": "studies._kinds.assessment.survival._study:SurvivalStudy",
    "fragility": "studies._kinds.assessment.fragility._study:FragilityStudy",
    "complex-modes": "studies._kinds.assessment.complex_modes._study:ComplexModesStudy",
    "stochastic-ida": "studies._kinds.assessment.stochastic_ida._study:StochasticIdaStudy",
    "telm": "studies._kinds.telm._study:TelmStudy",
    "records": "studies._kinds.records._study:RecordsStudy",
}
