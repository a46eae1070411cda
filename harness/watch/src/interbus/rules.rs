crate::rule::rules! { "interbus":
    WIDTH = "id/width";
    OPERATION = "class3-state/operation";
    PARAMETERIZATION = "class3-state/parameterization";
    WITHIN_1_S = "class3-handshake/within-1s";
    FROZEN = "class3-malfunction/frozen";
    MALFUNCTION_CODE = "class3-malfunction/provoked";
    PARAMETERIZATION_4 = "class4-state/parameterization";
    FROZEN_4 = "class4-malfunction/frozen";
}
