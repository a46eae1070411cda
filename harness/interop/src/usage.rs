//! What a process costs.

use std::{
    fs,
    process::{Command, Stdio},
    thread::sleep,
    time::{Duration, Instant},
};

/// In MiB. `field` is one of Linux's: `VmRSS` for now, `VmHWM` for the peak.
pub fn memory_of(process: u32, field: &str) -> Option<f64> {
    let status = fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    let (_, rest) = status.split_once(&format!("{field}:"))?;
    Some(rest.split_whitespace().next()?.parse::<f64>().ok()? / 1024.0)
}

/// Seconds, and the peak of resident memory in MiB. The output is made in full, and dropped.
pub fn measure(command: &mut Command) -> (f64, f64) {
    let started = Instant::now();
    let mut child = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().expect("it starts");
    let mut peak = None;
    let ended = loop {
        peak = memory_of(child.id(), "VmHWM").or(peak);
        match child.try_wait().expect("it can be waited for") {
            Some(ended) => break ended,
            None => sleep(Duration::from_millis(5)),
        }
    };
    assert!(ended.success(), "{command:?}: {ended}");
    (started.elapsed().as_secs_f64(), peak.expect("Linux tells the memory"))
}
