//! Short conversations, and what is found in them.

mod devicenet;
mod ethernetip;
mod output;

use enconform_watch::{Style, check};
use serde_json::Value;

fn report(capture: &[u8]) -> Value {
    let mut output = Vec::new();
    check("file", capture, &[], Style { json: true, quiet: false }, &mut output).unwrap();
    serde_json::from_slice(&output).unwrap()
}

/// Each as its verdict and its id without the bus.
fn findings(capture: &[u8]) -> Vec<String> {
    let report = report(capture);
    let short = |it: &Value| {
        let (_, id) = it["id"].as_str().unwrap().split_once('/').unwrap();
        format!("{} {id}", it["verdict"].as_str().unwrap())
    };
    report["findings"].as_array().unwrap().iter().map(short).collect()
}

/// A candump log of `frames`, which are separated by spaces, a millisecond apart.
fn log(frames: &str) -> Vec<u8> {
    let line = |(ms, frame)| format!("({}.{:03}) can0 {frame}\n", ms / 1000, ms % 1000);
    frames.split_whitespace().enumerate().map(line).collect::<String>().into()
}

/// Changes a few bytes of `capture` many times over. Whatever comes of it, the JSON is whole.
fn survives_mutation(capture: &[u8], replacements: &[u8]) {
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..1500 {
        let (mut bytes, mut output) = (capture.to_vec(), Vec::new());
        for _ in 0..random.usize(1..6) {
            bytes[random.usize(..capture.len())] = *random.choice(replacements).unwrap();
        }
        let result =
            check("file", &bytes[..], &[], Style { json: true, quiet: false }, &mut output);
        if result.is_ok() || !output.is_empty() {
            let json: Value = serde_json::from_slice(&output).unwrap();
            assert_eq!(json["summary"]["frames"].as_u64(), result.ok().map(|it| it.frames));
        }
    }
}
