fn main() {
    // The snapshots are built in, and Cargo does not see a macro read a folder.
    println!("cargo::rerun-if-changed=../../golden");
}
