//! What `list` and `explain` show of cases that have not run.

use enconform_runner::{Ability, Layer, Spec};
use serde::Serialize;

/// A fault or a variant of a reference encoder.
#[derive(Debug, Clone, Copy, Serialize)]
pub struct Named {
    pub name: &'static str,
    pub suite: &'static str,
    pub summary: &'static str,
}

#[derive(Serialize)]
struct Listed<'a> {
    id: &'a str,
    layer: Layer,
    requirement: &'a str,
    clause: String,
    effects: Vec<String>,
    bench: &'a [Ability],
}

pub fn cases(specs: &[Spec]) -> String {
    let line = |spec: &Spec| format!("{:<48} {:<8} {}", spec.id, spec.layer, spec.requirement);
    specs.iter().map(line).collect::<Vec<_>>().join("\n")
}

pub fn cases_as_json(specs: &[Spec]) -> String {
    let listed = specs.iter().map(|spec| Listed {
        id: &spec.id,
        layer: spec.layer,
        requirement: &spec.requirement,
        clause: spec.clause(),
        effects: spec.effects.names(),
        bench: &spec.bench,
    });
    json(&listed.collect::<Vec<_>>())
}

pub fn names(named: &[Named]) -> String {
    let line = |it: &Named| format!("{:<10} {:<34} {}", it.suite, it.name, it.summary);
    named.iter().map(line).collect::<Vec<_>>().join("\n")
}

pub fn json(value: &impl Serialize) -> String {
    serde_json::to_string_pretty(value).expect("these are plain records with text for keys")
}

/// `example` is the case's transcript against the reference encoder.
pub fn explanation(spec: &Spec, mutations: &[Named], example: Option<&str>) -> String {
    let or = |list: Vec<String>, empty: &str| {
        if list.is_empty() { empty.into() } else { list.join(", ") }
    };
    let bench = spec.bench.iter().map(|ability| format!("a bench that can {ability}"));
    let mut lines = vec![
        spec.id.clone(),
        format!("  requires  {}", spec.requirement),
        format!("  clause    {}", spec.clause()),
        format!("  layer     {}", spec.layer),
        format!("  needs     {}", or(spec.needs.iter().cloned().chain(bench).collect(), "nothing")),
        format!("  effects   {}", or(spec.effects.names(), "none")),
    ];
    if spec.advisory {
        lines.push("  verdict   warn at worst: the rule is unverified or ambiguous".into());
    }
    let caught = mutations.iter().filter(|it| spec.catches.iter().any(|name| name == it.name));
    lines.extend(caught.map(|it| format!("  catches   {}: {}", it.name, it.summary)));
    if let Some(example) = example {
        lines.push("\nAgainst the simulated reference encoder:".into());
        lines.extend(example.lines().map(|line| format!("  {line}")));
    }
    lines.join("\n")
}
