use std::collections::{BTreeMap, BTreeSet};

use enconform_formats::eds::{Assembly, Connection, Eds, Points, Role};

use super::{
    eds,
    page::{Page, quoted},
};

/// What a Forward_Open can ask for, less the count.
const MAX_INPUT: u16 = 509;
const MAX_OUTPUT: u16 = MAX_INPUT - RUN_IDLE_HEADER;
const RUN_IDLE_HEADER: u16 = 4;
const COUNT: u16 = 2;

/// A connection that takes no outputs, or whose outputs can be marked idle.
struct Openable<'a> {
    connection: &'a Connection,
    role: Role,
    points: Points,
    /// With a run/idle header, if it has one.
    input_size: u16,
    output_size: Option<u16>,
}

impl<'a> Openable<'a> {
    /// `outputs` are the points that take outputs in any connection.
    fn of(connection: &'a Connection, outputs: &BTreeSet<u16>) -> Result<Self, &'static str> {
        let role = connection.role.ok_or("it is no cyclic connection of class 1")?;
        let points = connection.points.filter(|it| it.consumed != 0 && it.produced != 0);
        let points = points.ok_or("its path does not name two assemblies")?;
        let flow = &connection.to_target;
        let output_size = match flow.size {
            _ if points.consumed == points.produced => return Err("it consumes what it produces"),
            _ if !outputs.contains(&points.consumed) => None,
            Some(size @ 1..=MAX_OUTPUT) if flow.has_run_idle_header => Some(size),
            Some(1..=MAX_OUTPUT) => return Err("its outputs cannot be marked idle"),
            _ => {
                return Err(
                    "it may take outputs, and the EDS gives them no size of 1 to 505 bytes",
                );
            }
        };
        let inputs = &connection.to_originator;
        let header = if inputs.has_run_idle_header { RUN_IDLE_HEADER } else { 0 };
        let size = inputs.size.ok_or("the EDS does not say the size of its inputs")?;
        match size.saturating_add(header) {
            input_size @ 1..=MAX_INPUT => {
                Ok(Self { connection, role, points, input_size, output_size })
            }
            _ => Err("its inputs do not have 1 to 509 bytes"),
        }
    }

    fn heartbeat_size(&self) -> u16 {
        COUNT + if self.connection.to_target.has_run_idle_header { RUN_IDLE_HEADER } else { 0 }
    }

    /// The shortest that both directions allow.
    fn interval_us(&self) -> Option<u32> {
        let Connection { to_target, to_originator, .. } = self.connection;
        to_target.min_interval_us.max(to_originator.min_interval_us)
    }
}

pub(super) fn describe(
    file: &Eds,
    connections: &[Connection],
    assemblies: &BTreeMap<u32, Assembly>,
) -> String {
    let mut page = eds::begin(file, "ethernetip");
    let with_outputs =
        connections.iter().filter(|it| it.to_target.size != Some(0) || it.to_target.is_size_chosen);
    let outputs = with_outputs.clone().filter_map(|it| Some(it.points?.consumed)).collect();
    let judged: Vec<_> = connections.iter().map(|it| Openable::of(it, &outputs)).collect();
    let harmless = judged.iter().flatten().filter(|it| it.output_size.is_none());
    usual_connection(&mut page, &harmless.collect::<Vec<_>>());
    for (connection, judged) in connections.iter().zip(&judged) {
        match judged {
            Ok(openable) => listed_connection(&mut page, openable),
            Err(reason) => unopened_connection(&mut page, connection, reason),
        }
    }
    located(assemblies, connections).values().for_each(|it| eds::assembly(&mut page, it));
    let formats: BTreeSet<u32> = with_outputs.filter_map(|it| it.to_target.format).collect();
    let members = formats.iter().filter_map(|it| assemblies.get(it)).flat_map(|it| &it.members);
    eds::parameters(&mut page, file, &members.copied().collect());
    page.finish()
}

/// The one that the class 1 cases use.
fn usual_connection(page: &mut Page, harmless: &[&Openable<'_>]) {
    let is_plain = |it: &&&Openable<'_>| {
        let inputs = &it.connection.to_originator;
        inputs.can_be_unicast && !inputs.has_run_idle_header && it.role == Role::InputOnly
    };
    let usual =
        harmless.iter().filter(is_plain).min_by_key(|it| it.connection.has_configuration_data);
    page.table("[io]");
    let Some(usual) = usual else {
        page.comment("The EDS has no unicast input-only connection, which the class 1 cases need.");
        return page.unsaid("input_only, listen_only, output_data");
    };
    let Points { configuration, consumed, produced } = usual.points;
    let listener = harmless.iter().find(|it| {
        it.role == Role::ListenOnly
            && it.points.produced == produced
            && it.points.consumed != consumed
            && it.heartbeat_size() == usual.heartbeat_size()
    });
    page.comment(format!("The class 1 cases use {}.", quoted(&usual.connection.name)));
    page.set("input_only", consumed);
    match listener {
        Some(listener) => page.set("listen_only", listener.points.consumed),
        None => page.unsaid("listen_only, with this input and this size of heartbeat"),
    }
    page.set("heartbeat_size", usual.heartbeat_size());
    page.set("input", produced);
    let is_fixed = !usual.connection.to_originator.is_size_chosen;
    page.set_if_said("input_size", is_fixed.then_some(usual.input_size));
    page.set_if_said("configuration", configuration.filter(|&it| it != 0));
    page.table("[limits]");
    page.set_if_said("interval_us", usual.interval_us());
    page.unsaid("min_interval_us, below which the device refuses");
}

fn listed_connection(page: &mut Page, it: &Openable<'_>) {
    let Connection { name, to_target, to_originator, has_configuration_data, .. } = it.connection;
    page.table("[[connection]]");
    page.set("name", quoted(name));
    page.set_if_said("configuration", it.points.configuration);
    page.set("heartbeat", it.points.consumed);
    match it.output_size {
        Some(size) => {
            page.set("output_size", size);
            page.comment("With true, it is opened, and gets zeros that are marked idle.");
            page.set("write", false);
        }
        None => page.set("heartbeat_size", it.heartbeat_size()),
    }
    page.set("input", it.points.produced);
    page.set("input_size", it.input_size);
    let default = to_target.default_interval_us.max(to_originator.default_interval_us);
    page.set_if_said("interval_us", default.max(it.interval_us()));
    page.set("listen_only", it.role == Role::ListenOnly);
    page.set("unicast", to_originator.can_be_unicast);
    page.set("has_configuration_data", has_configuration_data);
}

fn unopened_connection(page: &mut Page, connection: &Connection, reason: &str) {
    page.gap();
    page.comment(format!("Connection {} is not opened: {reason}.", quoted(&connection.name)));
    let size = |size: Option<u16>| size.map_or("no stated size".into(), |it| format!("{it} bytes"));
    if let Some(Points { consumed, produced, .. }) = connection.points {
        let (outputs, inputs) =
            (size(connection.to_target.size), size(connection.to_originator.size));
        page.comment(format!(
            "It consumes {consumed} ({outputs}) and produces {produced} ({inputs})."
        ));
    }
}

/// An assembly with no path of its own is where a connection of just its size has it.
fn located(
    assemblies: &BTreeMap<u32, Assembly>,
    connections: &[Connection],
) -> BTreeMap<u32, Assembly> {
    let mut located = assemblies.clone();
    for connection in connections {
        let Some(Points { consumed, produced, .. }) = connection.points else { continue };
        for (flow, point) in
            [(&connection.to_target, consumed), (&connection.to_originator, produced)]
        {
            let Some(assembly) = flow.format.and_then(|it| located.get_mut(&it)) else { continue };
            if flow.is_size_chosen {
                assembly.size = None;
            } else if flow.size == assembly.size && flow.size > Some(0) {
                assembly.instance.get_or_insert(point);
            }
        }
    }
    located
}
