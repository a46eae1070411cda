set positional-arguments

cargo_run := "cargo run --quiet --release --locked -p enconform --manifest-path " + quote(justfile_directory() / "Cargo.toml") + " --"

[private]
default:
    @just --list

# Test a device, as `enconform run` does. Reports go to reports/out
[no-cd]
conform *args:
    @{{ cargo_run }} run --out {{ quote(justfile_directory() / "reports/out") }} "$@"

# Fuzz a device of your own, as `enconform stress` does. Reports and scripts go to reports/out
[no-cd]
stress *args:
    @{{ cargo_run }} stress --out {{ quote(justfile_directory() / "reports/out") }} "$@"

# Run a reference encoder on a real link
sim *args:
    @{{ cargo_run }} sim "$@"

# Put a device's settings back after a run was killed
[no-cd]
restore *args:
    @{{ cargo_run }} restore "$@"

# Show that every fault is caught and no legal device fails
selfcheck *args:
    @{{ cargo_run }} selfcheck "$@"

# Join or compare reports, as `enconform report` does
[no-cd]
report *args:
    @{{ cargo_run }} report "$@"

# Pack the binary, its completions and its man pages into target/dist
dist:
    @cargo build --quiet --release --locked -p enconform
    @harness/cli/package "${CARGO_TARGET_DIR:-target}/release/enconform" "$PWD/target/dist"

# The tests that need only Rust
test:
    cargo test

# The tests against other people's programs and a real kernel. Installs Debian packages
interop:
    harness/interop/install-peers
    cargo test -p enconform-interop -- --test-threads 32

# Measure speeds, each beside another program's or its own target. Installs boofuzz into target/peers
bench *args:
    harness/interop/install-peers
    target/peers/python/bin/pip install --quiet --requirement harness/interop/peers/requirements-bench.txt
    cargo bench -p enconform-interop "$@"

# Run each suite over a real link twelve times, shuffled, on a busy host. It takes a quarter of an hour
flakes *suites:
    @cargo bench --quiet -p enconform-interop --bench flakes -- "$@"

# Count the mutants of the reference encoders that the suites catch. All of them take hours: try --sample 40
mutants *args:
    @python3 harness/testbed/mutants.py "$@"

# Harm each reply of each case in turn, and count what is noticed. --list shows what is not, and --lasting harms its repeats too
tamper *args:
    @cargo bench --quiet --profile measure -p enconform-testbed --bench tamper -- "$@"

# Fuzz one target, or each in turn, for a time such as 90s or 5m
fuzz target="all" time="1m":
    @fuzz/run each "$1" "$2"

# Share a time among all fuzz targets, and minimise their corpora
fuzz-nightly time="90m":
    @fuzz/run nightly "$1"

# Show what a fuzz target's inputs stand for, and check them
[no-cd]
fuzz-replay target +files:
    @cargo run --quiet --locked --manifest-path {{ quote(justfile_directory() / "fuzz/.cargo-fuzz/Cargo.toml") }} --bin "$@"

# Record golden/ and the coverage tables again, after a change that was meant
bless: (bless-one "devicenet" "rm7") (bless-one "ethernetip" "ai25") (bless-one "profibus" "dp-class2") (bless-one "interbus" "encom")
    UPDATE_DOCS=1 cargo test -p enconform-conformance --test coverage

[private]
bless-one suite encoder:
    rm -rf target/blessed
    {{ cargo_run }} run {{ suite }} --golden target/blessed --bless
    rm -rf golden/{{ encoder }} && mv target/blessed golden/{{ encoder }}

# All that CI runs
ci:
    .ci/run
