//! A rig for tests that use the `enconform` binary as a user does.

mod namespace;
mod usage;

use std::{
    ffi::OsStr,
    fs,
    io::{BufRead, BufReader},
    path::{Path, PathBuf},
    process::{Child, Command, Output, Stdio},
};

use serde_json::Value;
use tempfile::TempDir;

use self::namespace::Namespace;
pub use self::usage::{measure, memory_of};

/// Each suite, the flags that put its simulator on a real link, and the flag that reaches it there.
pub const REAL_LINKS: [(&str, &str, &str); 4] = [
    ("devicenet", "--pty", "--slcan"),
    ("ethernetip", "--listen 0", "--host"),
    ("profibus", "--pty", "--serial"),
    ("interbus", "--listen 0", "--gateway"),
];

/// One binary, and a folder of its own for its reports and journals.
pub struct Rig {
    binary: PathBuf,
    folder: TempDir,
    suite: &'static str,
    namespace: Option<Namespace>,
}

impl Rig {
    pub fn new(binary: impl Into<PathBuf>) -> Self {
        let folder = tempfile::tempdir().expect("a temporary folder");
        Self { binary: binary.into(), folder, suite: "devicenet", namespace: None }
    }

    /// The suite that `run` and `simulator` are for, in place of DeviceNet.
    pub fn for_suite(self, suite: &'static str) -> Self {
        Self { suite, ..self }
    }

    /// Has all its programs run in a network of their own, from which no packet can leave.
    pub fn isolated(self) -> Self {
        Self { namespace: Some(Namespace::new()), ..self }
    }

    /// Any program, on this rig's network.
    pub fn program(&self, program: impl AsRef<OsStr>) -> Command {
        match &self.namespace {
            Some(namespace) => namespace.command(program.as_ref()),
            None => Command::new(program),
        }
    }

    /// With the release binary, which it builds if need be.
    pub fn release() -> Self {
        let mut build = Command::new(env!("CARGO"));
        build.args(["build", "--release", "--locked", "-p", "enconform", "--message-format=json"]);
        let messages = succeed(&mut build);
        let messages = messages.lines().filter_map(|line| serde_json::from_str::<Value>(line).ok());
        let binary =
            messages.filter_map(|it| Some(it["executable"].as_str()?.to_owned())).next_back();
        Self::new(binary.expect("Cargo names the binary"))
    }

    pub fn binary(&self) -> &Path {
        &self.binary
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.path(name), contents).expect("the folder is writable");
    }

    pub fn journals(&self) -> Vec<PathBuf> {
        let entries = fs::read_dir(self.path("state")).into_iter().flatten().flatten();
        entries
            .map(|entry| entry.path())
            .filter(|path| path.extension().is_some_and(|it| it == "json"))
            .collect()
    }

    /// Any program, in this rig's folder and with its journals and locks.
    pub fn beside(&self, program: impl AsRef<OsStr>) -> Command {
        let mut command = self.program(program);
        command.current_dir(self.folder.path());
        command.env("ENCONFORM_STATE_DIR", self.path("state")).env_remove("CLICOLOR_FORCE");
        command.env("ENCONFORM_LOCK_DIR", self.path("locks"));
        command
    }

    /// `arguments` are split at spaces.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = self.beside(&self.binary);
        command.args(arguments.split_whitespace());
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub fn call(&self, arguments: &str) -> Ended {
        self.ended(self.command(arguments).output().expect("the binary starts"))
    }

    /// `enconform run` of the suite, with its reports in `out`.
    pub fn run(&self, arguments: &str) -> Ended {
        fs::remove_dir_all(self.path("out")).ok();
        self.call(&format!("run {} --out out {arguments}", self.suite))
    }

    /// `enconform stress` of the suite, with its reports and scripts in `out`.
    pub fn stress(&self, arguments: &str) -> Ended {
        fs::remove_dir_all(self.path("out")).ok();
        self.call(&format!("stress {} --out out {arguments}", self.suite))
    }

    /// What `enconform list` of the suite shows with `flag`.
    pub fn names(&self, flag: &str) -> Vec<String> {
        let listed = self.call(&format!("list {} {flag} --json", self.suite)).exits(0).text;
        let listed: Vec<Value> = serde_json::from_str(&listed).expect("it prints JSON");
        listed.iter().filter_map(|it| Some(it["name"].as_str()?.to_owned())).collect()
    }

    pub fn ended(&self, output: Output) -> Ended {
        let report = fs::read(self.path("out/report.json")).ok();
        Ended {
            code: output.status.code(),
            text: String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into(),
            report: report
                .map_or(Value::Null, |it| serde_json::from_slice(&it).expect("whole JSON")),
        }
    }

    /// `enconform sim` of the suite with a control port, once it is ready.
    pub fn simulator(&self, arguments: &str) -> Simulator {
        let mut command = self.command(&format!("sim {} --control 0 {arguments}", self.suite));
        let (process, line) = Background::until_ready(command.stderr(Stdio::inherit()));
        let ["listening", "on", link, "control", control, ..] =
            line.split(' ').collect::<Vec<_>>()[..]
        else {
            panic!("the simulator said {line:?}");
        };
        Simulator { process, link: link.into(), control: control.into() }
    }

    /// The `fields` of those packets in the last run's capture that pass `filter`.
    pub fn tshark(&self, filter: &str, fields: &[&str]) -> Vec<String> {
        tshark(&self.path("out/traffic.pcapng"), filter, fields)
    }
}

/// One line a packet, with a tab between fields.
pub fn tshark(capture: &Path, filter: &str, fields: &[&str]) -> Vec<String> {
    let mut command = Command::new("tshark");
    command.arg("-n").arg("-r").arg(capture);
    command.args(["-d", "can.subdissector,devicenet", "-Y", filter, "-T", "fields"]);
    command.args(fields.iter().flat_map(|field| ["-e", field]));
    succeed(&mut command).lines().map(String::from).collect()
}

/// A process that is stopped when dropped.
pub struct Background(Child);

impl Background {
    /// Starts it, and waits for its first line.
    pub fn until_ready(command: &mut Command) -> (Self, String) {
        let spawned = command.stdout(Stdio::piped()).spawn();
        let mut process = Self(spawned.unwrap_or_else(|error| panic!("{command:?}: {error}")));
        let (stdout, mut line) = (process.0.stdout.as_mut().expect("it is piped"), String::new());
        BufReader::new(stdout).read_line(&mut line).expect("it prints text");
        assert!(!line.is_empty(), "{command:?} ended without a word");
        (process, line)
    }
}

impl Drop for Background {
    fn drop(&mut self) {
        self.0.kill().ok();
        self.0.wait().ok();
    }
}

/// Stopped when dropped.
pub struct Simulator {
    process: Background,
    /// As `--slcan` or `--host` takes it.
    pub link: String,
    pub control: String,
}

impl Simulator {
    pub fn process_id(&self) -> u32 {
        self.process.0.id()
    }
}

pub struct Ended {
    /// `None` after a signal.
    pub code: Option<i32>,
    /// Standard output, then standard error.
    pub text: String,
    pub report: Value,
}

impl Ended {
    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, Some(code), "{}", self.text);
        self
    }

    #[track_caller]
    pub fn says(self, words: &str) -> Self {
        assert!(self.text.contains(words), "{words:?} is not in:\n{}", self.text);
        self
    }

    /// The report's entry for the case whose id ends in `name`.
    #[track_caller]
    pub fn case(&self, name: &str) -> &Value {
        let mut cases = self.report["cases"].as_array().into_iter().flatten();
        let is_it = |case: &&Value| case["id"].as_str().is_some_and(|id| id.ends_with(name));
        cases.find(is_it).unwrap_or_else(|| panic!("no {name} in the report:\n{}", self.text))
    }

    /// The scripts that a stress run has written for its failures.
    pub fn scripts(&self) -> Vec<String> {
        let names =
            self.with_verdict("fail").into_iter().filter_map(|id| id.strip_prefix("script/"));
        names.map(|name| format!("out/{name}.scn")).collect()
    }

    /// The ids of the cases with this verdict.
    pub fn with_verdict(&self, verdict: &str) -> Vec<&str> {
        let cases = self.report["cases"].as_array().expect("a report with cases");
        cases
            .iter()
            .filter(|case| case["verdict"] == verdict)
            .filter_map(|case| case["id"].as_str())
            .collect()
    }
}

/// Runs another program, which must be there and must succeed, and gives its output.
#[track_caller]
pub fn succeed(command: &mut Command) -> String {
    let program = command.get_program().display().to_string();
    let output = command.output().unwrap_or_else(|error| {
        panic!("cannot run {program}: {error}\nhelp: harness/interop/install-peers installs it")
    });
    let stdout = String::from_utf8_lossy(&output.stdout).into_owned();
    assert!(
        output.status.success(),
        "{program} failed:\n{stdout}{}",
        String::from_utf8_lossy(&output.stderr)
    );
    stdout
}

/// A file that `install-peers` provides.
pub fn installed(name: &str) -> PathBuf {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../target/peers").join(name);
    assert!(
        path.exists(),
        "{} is missing\nhelp: run harness/interop/install-peers",
        path.display()
    );
    path
}

/// A file in peers/.
pub fn peer(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("peers").join(name)
}
