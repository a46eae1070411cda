use std::collections::BTreeSet;

use enconform_formats::eds::{Assembly, Eds, IoConnection, Trigger};

use super::{eds, page::list};

pub(super) fn describe(file: &Eds, connections: &[IoConnection], inputs: &[Assembly]) -> String {
    let mut page = eds::begin(file, "devicenet");
    let claim = |trigger| connections.iter().any(|it| it.trigger == trigger).then_some(true);
    page.table("[connections]");
    page.set_if_said("poll", claim(Trigger::Poll));
    page.set_if_said("cyclic", claim(Trigger::Cyclic));
    // An EDS does not say whether a change of state is acknowledged.
    page.unsaid("change_of_state, acknowledged_change_of_state");
    for connection in connections {
        page.table("[[io]]");
        let trigger = match connection.trigger {
            Trigger::Poll => "\"poll\"",
            Trigger::Strobe => "\"strobe\"",
            Trigger::ChangeOfState => "\"change-of-state\"",
            Trigger::Cyclic => "\"cyclic\"",
        };
        page.set("trigger", trigger);
        for (key, sizes) in
            [("input_sizes", &connection.input_sizes), ("output_sizes", &connection.output_sizes)]
        {
            page.set_if_said(key, (!sizes.is_empty()).then(|| list(sizes)));
        }
    }
    for input in inputs {
        // A setting chooses among the sizes that share an instance.
        let varies = inputs.iter().any(|it| it.instance == input.instance && it.size != input.size);
        let size = input.size.filter(|_| !varies);
        eds::assembly(&mut page, &Assembly { size, ..input.clone() });
    }
    eds::parameters(&mut page, file, &BTreeSet::new());
    page.finish()
}
